#include "sfm/frontend/rig_matcher.h"

namespace ekfsfm {

void MatchOtherCameras(const Map& map, ViewId view, const KeyframePolicy& steps,
                       const RegistrationOptions& options, ViewMatches& matches) {
  if (matches.keyframe == kNone || !matches.hint) return;
  const Rigid3 lead_from_world = map.CamFromLead(view, matches.keyframe).Inverse() * *matches.hint;
  for (const ViewId other : map.MountedWith(view)) {
    if (other == view || map.FeaturesOf(other).descriptors.empty()) continue;
    const Rigid3 pose = map.CamFromLead(other, matches.keyframe) * lead_from_world;
    // Far keyframes may have drifted, so the one beside the matched one comes first.
    ViewId keyframe = map.SameCameraAt(other, matches.keyframe);
    if (keyframe == kNone || !map.IsKeyframe(keyframe) ||
        map.RigCameraOf(view) != map.RigCameraOf(matches.keyframe)) {
      keyframe =
          std::ranges::min(map.KeyframesOf(map.SubmapOf(matches.keyframe)), {}, [&](ViewId one) {
            return steps.StepsBetween(pose, map.ImageOf(one), map.ImageOf(one).depth);
          });
    }
    const std::vector<PointId> points =
        map.PointsSeenBy(map.Neighbourhood(keyframe, options.local_keyframes));
    matches.others.push_back(
        {other, MatchByProjection(map, points, map.ImageOf(other), {pose}, options.rig.matching)});
  }
}

}  // namespace ekfsfm
