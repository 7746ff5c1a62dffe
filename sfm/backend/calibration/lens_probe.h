#pragma once

#include "sfm/graph/relative_pose.h"

namespace ekfsfm {

// No start is possible on a fisheye's images with a pinhole for a guess. This adjusts the pair's
// unguided matches under the group's own lens and under fisheyes of several fields, and gives the
// best of those if it fits far better. Both views are of `group`, and `pose` is what
// its lens gave, if anything.
std::optional<Camera> ProbeForFisheye(const Image& first, const Image& second,
                                      std::span<const Match> matches, const CameraGroup& group,
                                      const std::optional<TwoViewPose>& pose, std::uint32_t seed);

}  // namespace ekfsfm
