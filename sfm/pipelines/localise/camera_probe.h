#pragma once

#include "sfm/pipelines/localisation_options.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// For a view whose camera is only a guess: the one under which most of these matches agree on a
// pose, if enough do. It tries the view's own over a wide range of focal lengths, and the others as
// they are.
std::optional<Camera> ProbeCamera(const Map& map, const Image& image,
                                  std::span<const PointMatch> matches,
                                  std::span<const Camera> others,
                                  const LocalisationOptions::UnknownCamera& options,
                                  std::uint32_t seed);

}  // namespace ekfsfm
