#include "sfm/frontend/keyframe_policy.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// Whether the ways to both keyframes have the same last relocalisation.
bool FollowTheSameRelocalisation(const Map& map, ViewId one, ViewId other) {
  const auto is_end = [&](ViewId view) {
    return view == kNone || map.EdgeOf(view).kind == EdgeKind::kRelocalised;
  };
  // The later one first, so that two ways which meet do so soon.
  while (one != other && !(is_end(one) && is_end(other))) {
    ViewId& later = is_end(other) || (!is_end(one) && one > other) ? one : other;
    later = map.EdgeOf(later).from;
  }
  return one == other;
}

}  // namespace

std::optional<ViewId> KeyframePolicy::StandIn(const Registration& registration) const {
  // A doubtful edge must be a keyframe, for the audit to find it.
  if (registration.edge_kind == EdgeKind::kRelocalised) return std::nullopt;
  const FilterStep& step = registration.step;
  const size_t inliers = registration.inliers.size();
  const int min_shared = static_cast<int>(ShareOf(inliers, options_.min_share_of_view)) + 1;
  for (const ViewId keyframe : map_.KeyframesSeeing(registration.inliers, min_shared)) {
    const double steps =
        StepsBetween(step.state.cam_from_world, map_.ImageOf(keyframe), step.depth);
    // Nor may the way go on from the other side of a relocalisation, as if there had been none.
    if (steps < options_.max_stand_in_steps &&
        map_.RigCameraOf(keyframe) == map_.RigCameraOf(registration.view) &&
        FollowTheSameRelocalisation(map_, keyframe, registration.keyframe) &&
        inliers > ShareOf(map_.MatchesOf(keyframe).size(), options_.min_share_of_keyframe))
      return keyframe;
  }
  return std::nullopt;
}

bool KeyframePolicy::IsNewPlace(const Registration& keyframe, ViewId last_place) const {
  if (keyframe.relocalised || !map_.ShareAWorld(keyframe.view, last_place)) return true;
  const Image& image = map_.ImageOf(keyframe.view);
  return StepsBetween(image.CamFromWorld(), map_.ImageOf(last_place), image.depth) >
         options_.steps_per_place;
}

double KeyframePolicy::StepsPerFrame() const {
  const ViewId last = map_.NewestLead();
  if (!map_.IsRegistered(last) || !map_.ShareAWorld(last, map_.Before(last))) return 1;
  return std::max(
      StepsBetween(map_.PoseOf(last), map_.ImageOf(map_.Before(last)), map_.ImageOf(last).depth),
      options_.min_steps_per_frame);
}

double KeyframePolicy::StepsBetween(const Rigid3& one, const Image& other, double depth) const {
  const Vector6d motion = PoseDifference(one, other.CamFromWorld());
  const double field = std::min(other.FieldOfView(), Radians(options_.max_field_deg));
  return std::max(motion.head<3>().norm() / (depth * Radians(options_.step_parallax_deg)),
                  motion.tail<3>().norm() / (field * options_.step_turn));
}

}  // namespace ekfsfm
