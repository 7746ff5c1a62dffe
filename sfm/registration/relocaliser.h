#pragma once

#include "sfm/loops/place_index.h"
#include "sfm/registration/registration_options.h"

namespace ekfsfm {

// Decides where in the whole map a view is, with no help from the motion.
class Relocaliser {
 public:
  Relocaliser(const Map& map, const PlaceIndex& places, const RegistrationOptions& options,
              std::uint32_t seed)
      : map_(map), places_(places), options_(options), seed_(seed) {}

  // The best sighting with more inliers than the view has at `keyframe` already. A view that has
  // any stays in that keyframe's segment.
  [[nodiscard]] std::optional<Sighting> Find(ViewId view, ViewId keyframe,
                                             size_t inliers_to_beat) const;

 private:
  const Map& map_;
  const PlaceIndex& places_;
  RegistrationOptions options_;
  std::uint32_t seed_;
};

}  // namespace ekfsfm
