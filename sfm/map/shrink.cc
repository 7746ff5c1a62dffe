#include "sfm/map/shrink.h"

namespace ekfsfm {

void DropUnusedKeypoints(Map& map, ViewId id) {
  View& view = map.views[id];
  const size_t count = view.point_of.size() - std::ranges::count(view.point_of, kNone);
  if (count == view.point_of.size()) return;
  Features features;
  std::vector<PointId> point_of;
  features.keypoints.reserve(count);
  features.descriptors.reserve(view.keyframe ? count : 0);
  point_of.reserve(count);
  std::vector<int> new_index(view.point_of.size(), kNone);
  for (size_t old = 0; old < new_index.size(); ++old) {
    const PointId point = view.point_of[old];
    if (point == kNone) continue;
    new_index[old] = static_cast<int>(point_of.size());
    point_of.push_back(point);
    features.keypoints.push_back(view.features.keypoints[old]);
    if (!view.keyframe) continue;
    features.descriptors.push_back(view.features.descriptors[old]);
    for (Observation& seen : map.points[point].track) {
      if (seen.view == id) seen.keypoint = new_index[old];
    }
  }
  view.features = std::move(features);
  view.point_of = std::move(point_of);
  for (Arrival& arrival : view.arrivals) arrival.keypoint = new_index[arrival.keypoint];
  std::erase_if(view.arrivals, [](const Arrival& arrival) { return arrival.keypoint == kNone; });
  view.arrivals.shrink_to_fit();
}

void Demote(Map& map, ViewId keyframe, ViewId parent) {
  View& demoted = map.views[keyframe];
  const std::vector<PointId> point_of = demoted.point_of;
  for (int keypoint = 0; keypoint < std::ssize(point_of); ++keypoint)
    map.RemoveObservation({keyframe, keypoint});
  demoted.point_of = point_of;
  demoted.keyframe = false;
  demoted.features.descriptors = std::vector<Descriptor>();
  DropUnusedKeypoints(map, keyframe);

  const Rigid3 cam_from_parent =
      demoted.CamFromWorld() * map.views[parent].CamFromWorld().Inverse();
  for (View& view : map.views) {
    if (view.placed_from == keyframe) view.placed_from = demoted.placed_from;
    if (view.parent != keyframe) continue;
    view.parent = parent;
    view.cam_from_parent = view.cam_from_parent * cam_from_parent;
  }
  demoted.parent = parent;
  demoted.cam_from_parent = cam_from_parent;
}

void DropErasedPoints(Map& map) {
  std::vector<PointId> new_id(map.points.size(), kNone);
  PointId count = 0;
  for (size_t old = 0; old < new_id.size(); ++old) {
    if (!map.points[old].track.empty()) new_id[old] = count++;
  }
  for (ViewId id = 0; id < std::ssize(map.views); ++id) {
    View& view = map.views[id];
    for (PointId& point : view.point_of) {
      if (!view.keyframe) point = map.Resolve(point);
      if (point != kNone) point = new_id[point];
    }
    if (!view.keyframe) DropUnusedKeypoints(map, id);
  }
  for (PointId old = 0; old < std::ssize(new_id); ++old) {
    if (new_id[old] != kNone && new_id[old] != old)
      map.points[new_id[old]] = std::move(map.points[old]);
  }
  map.points.Truncate(count);
}

}  // namespace ekfsfm
