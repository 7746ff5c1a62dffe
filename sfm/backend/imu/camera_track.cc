#include "sfm/backend/imu/camera_track.h"

#include <utility>

namespace ekfsfm {
namespace {

// An edge that is not firm matters little if three keyframes in a row see many of the same points.
bool IsLooselyPlaced(const Map& map, ViewId keyframe) {
  constexpr int kCarryingPoints = 100;
  const EdgeKind kind = map.EdgeOf(keyframe).kind;
  if (kind == EdgeKind::kFirm || kind == EdgeKind::kStart) return false;
  ViewId before_last = keyframe;
  for (int passed = 0; passed < 2 && before_last > 0;)
    passed += map.IsKeyframe(before_last = map.Before(before_last)) ? 1 : 0;
  return map.CountShared(map.MatchesOf(keyframe))[before_last] < kCarryingPoints;
}

}  // namespace

CameraTrack TrackOf(const Map& map, double from, double spacing, NonKeyframePoses non_keyframes) {
  const auto count = map.ViewCount();
  const auto first = std::ranges::partition_point(
      map.Frames(), [&](const Frame& frame) { return frame.time < from; });
  CameraTrack track;
  bool has_weak_edge = false;
  for (auto id = static_cast<ViewId>(first - map.Frames().begin()); id < count; ++id) {
    const Frame& frame = map.FrameOf(id);
    if (!frame.IsRegistered() || !map.IsLead(id)) continue;
    has_weak_edge |= frame.keyframe && IsLooselyPlaced(map, id);
    const bool is_inside =
        !track.empty() && map.ShareAWorld(id, map.Before(id)) && map.ShareAWorld(id, map.After(id));
    if (is_inside && frame.time - track.back().time < 0.95 * spacing) continue;
    const Rigid3 pose =
        non_keyframes == NonKeyframePoses::kCarried ? map.CarriedPose(id) : map.PoseOf(id);
    track.push_back({id, frame.time, frame.submap, pose.rotation.conjugate(), pose.Centre(),
                     map.ImageOf(id).depth,
                     std::exchange(has_weak_edge, false) || map.SeesMostlyDirections(id)});
  }
  return track;
}

}  // namespace ekfsfm
