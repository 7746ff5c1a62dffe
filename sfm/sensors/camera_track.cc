#include "sfm/sensors/camera_track.h"

#include <utility>

namespace ekfsfm {
namespace {

bool SeesMostlyDirections(const Map& map, ViewId view) {
  const std::vector<PointMatch> matches = map.MatchesOf(view);
  return 2 * std::count_if(matches.begin(), matches.end(),
                           [&](const PointMatch& match) {
                             return map.points[match.point].assumed_distance > 0;
                           }) >
         std::ssize(matches);
}

}  // namespace

CameraTrack TrackOf(const Map& map, double from, double spacing, FollowerPoses followers) {
  const auto count = static_cast<ViewId>(map.views.size());
  const auto first = std::partition_point(map.views.begin(), map.views.end(),
                                          [&](const View& view) { return view.time < from; });
  CameraTrack track;
  bool has_weak_tie = false;
  for (auto id = static_cast<ViewId>(first - map.views.begin()); id < count; ++id) {
    const View& view = map.views[id];
    if (!view.IsRegistered()) continue;
    has_weak_tie |= view.keyframe && view.tie != Tie::kFirm && view.tie != Tie::kStart;
    const bool is_inside = !track.empty() && id + 1 < count && map.ShareAWorld(id, id - 1) &&
                           map.ShareAWorld(id, id + 1);
    if (is_inside && view.time - track.back().time < 0.95 * spacing) continue;
    const Rigid3 pose = followers == FollowerPoses::kCarried && view.parent != kNone
                            ? view.cam_from_parent * map.views[view.parent].CamFromWorld()
                            : view.CamFromWorld();
    track.push_back({id, view.time, view.segment, pose.rotation.conjugate(), pose.Centre(),
                     view.depth,
                     std::exchange(has_weak_tie, false) || SeesMostlyDirections(map, id)});
  }
  return track;
}

}  // namespace ekfsfm
