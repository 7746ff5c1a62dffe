// Changes that give a map's memory back.

#include "sfm/scene/map.h"

namespace ekfsfm {

void Map::DropUnusedKeypoints(ViewId view) {
  Image& image = all_.images[view];
  const bool is_keyframe = IsKeyframe(view);
  const size_t count = image.point_of.size() - std::ranges::count(image.point_of, kNone);
  if (count == image.point_of.size()) return;
  Features features;
  std::vector<PointId> point_of;
  features.keypoints.reserve(count);
  features.descriptors.reserve(is_keyframe ? count : 0);
  point_of.reserve(count);
  std::vector<int> new_index(image.point_of.size(), kNone);
  for (size_t old = 0; old < new_index.size(); ++old) {
    const PointId point = image.point_of[old];
    if (point == kNone) continue;
    new_index[old] = static_cast<int>(point_of.size());
    point_of.push_back(point);
    features.keypoints.push_back(image.features.keypoints[old]);
    if (!is_keyframe) continue;
    features.descriptors.push_back(image.features.descriptors[old]);
    for (Observation& seen : all_.points[point].track) {
      if (seen.view == view) seen.keypoint = new_index[old];
    }
  }
  image.features = std::move(features);
  image.point_of = std::move(point_of);
  std::vector<Arrival>& arrivals = TrackingOf(view).arrivals;
  for (Arrival& arrival : arrivals) arrival.keypoint = new_index[arrival.keypoint];
  std::erase_if(arrivals, [](const Arrival& arrival) { return arrival.keypoint == kNone; });
  arrivals.shrink_to_fit();
}

void Map::Thin(ViewId keyframe) {
  DropUnusedKeypoints(keyframe);
  ForgetPairs(keyframe);
  all_.images[keyframe].is_thinned = true;
}

void Map::Demote(ViewId keyframe, ViewId parent) {
  const Edge outer = OuterEdgeOf(keyframe);
  for (const ViewId view : MountedWith(keyframe)) {
    Frame& demoted = all_.frames[view];
    Image& image = all_.images[view];
    const std::vector<PointId> point_of = image.point_of;
    for (int keypoint = 0; keypoint < std::ssize(point_of); ++keypoint)
      RemoveObservation({view, keypoint});
    image.point_of = point_of;
    demoted.keyframe = false;
    ForgetPairs(view);
    image.features.descriptors = std::vector<Descriptor>();
    DropUnusedKeypoints(view);

    const Rigid3 rig_from_parent = RelativePose(parent, view);
    for (Frame& frame : all_.frames) {
      if (frame.edge.from == view) frame.edge.from = outer.from;
      if (frame.parent != view) continue;
      frame.parent = parent;
      frame.rig_from_parent = frame.rig_from_parent * rig_from_parent;
    }
    demoted.parent = parent;
    demoted.rig_from_parent = rig_from_parent;
  }
}

void Map::DropErasedPoints() {
  std::vector<PointId> new_id(PointCount(), kNone);
  PointId count = 0;
  for (PointId old = 0; old < PointCount(); ++old) {
    if (!Point(old).track.empty()) new_id[old] = count++;
  }
  for (ViewId view = 0; view < ViewCount(); ++view) {
    const bool is_keyframe = IsKeyframe(view);
    for (PointId& point : all_.images[view].point_of) {
      if (!is_keyframe) point = Resolve(point);
      if (point != kNone) point = new_id[point];
    }
    if (!is_keyframe) DropUnusedKeypoints(view);
  }
  for (PointId old = 0; old < PointCount(); ++old) {
    if (new_id[old] != kNone && new_id[old] != old)
      all_.points[new_id[old]] = std::move(all_.points[old]);
  }
  all_.points.Truncate(count);
}

Map Map::CopyWithoutDescriptors() {
  std::vector<std::vector<Descriptor>> kept(ViewCount());
  const auto exchange = [&] {
    for (size_t i = 0; i < kept.size(); ++i) kept[i].swap(all_.images[i].features.descriptors);
  };
  exchange();
  Map copy = *this;
  exchange();
  return copy;
}

void Map::CopyDescriptorsOf(const Map& original) {
  for (ViewId view = 0; view < ViewCount(); ++view)
    all_.images[view].features.descriptors = original.FeaturesOf(view).descriptors;
}

}  // namespace ekfsfm
