#pragma once

#include "sfm/frontend/registration_options.h"
#include "sfm/matching/place_index.h"

namespace ekfsfm {

// Decides where in the whole map a view is, with no help from the motion.
class Relocaliser {
 public:
  Relocaliser(const Map& map, const PlaceIndex& places, const RegistrationOptions& options,
              std::uint32_t seed)
      : map_(map),
        places_(places),
        options_(options.relocalisation),
        finder_(map, options_.hypothesis, seed) {}

  // The keyframes that look most like the view, and those that GPS has nearest.
  [[nodiscard]] std::vector<ViewId> Candidates(ViewId view) const;

  // Every place that the view may show, the one with most inliers first.
  [[nodiscard]] std::vector<PoseHypothesis> Find(ViewId view) const;

  // Whether a hypothesis puts the view at about this pose, which is in the world of `keyframe`.
  [[nodiscard]] bool Agrees(const PoseHypothesis& hypothesis, ViewId keyframe,
                            const Rigid3& cam_from_world) const;

  // Whether the first of these is well ahead of all that put the view elsewhere in its world.
  [[nodiscard]] bool IsUnambiguous(std::span<const PoseHypothesis> hypotheses) const;

  // Lets a view try again where it has failed.
  void Forget(ViewId view) { finder_.Forget(view); }

 private:
  const Map& map_;
  const PlaceIndex& places_;
  RegistrationOptions::Relocalisation options_;
  HypothesisFinder finder_;
};

}  // namespace ekfsfm
