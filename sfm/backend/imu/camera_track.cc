#include "sfm/backend/imu/camera_track.h"

#include <utility>

namespace ekfsfm {

CameraTrack TrackOf(const Map& map, double from, double spacing, NonKeyframePoses non_keyframes) {
  const auto count = map.ViewCount();
  const auto first = std::ranges::partition_point(
      map.Frames(), [&](const Frame& frame) { return frame.time < from; });
  CameraTrack track;
  bool has_weak_edge = false;
  for (auto id = static_cast<ViewId>(first - map.Frames().begin()); id < count; ++id) {
    const Frame& frame = map.FrameOf(id);
    if (!frame.IsRegistered()) continue;
    has_weak_edge |=
        frame.keyframe && frame.edge.kind != EdgeKind::kFirm && frame.edge.kind != EdgeKind::kStart;
    const bool is_inside = !track.empty() && id + 1 < count && map.ShareAWorld(id, id - 1) &&
                           map.ShareAWorld(id, id + 1);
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
