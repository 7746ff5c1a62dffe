// Changes that take a map apart.

#include <map>
#include <utility>

#include "sfm/scene/map.h"

namespace ekfsfm {
namespace {

// The keyframes on the seed's side of the cut that it reaches. They are no longer `open`.
std::vector<ViewId> Reach(const Map& map, ViewId seed, const std::vector<bool>& is_cut,
                          int min_shared, std::vector<bool>& is_open) {
  std::vector<ViewId> part = {seed};
  is_open[seed] = false;
  for (size_t i = 0; i < part.size(); ++i) {
    std::vector<ViewId> tied = map.KeyframesSeeing(map.MatchesOf(part[i]), min_shared);
    std::ranges::copy(map.InstantOf(part[i]), std::back_inserter(tied));
    for (const ViewId other : tied) {
      if (!is_open[other] || is_cut[other] != is_cut[seed]) continue;
      is_open[other] = false;
      part.push_back(other);
    }
  }
  return part;
}

int SubmapOfPoint(const Map& map, PointId point) {
  return map.SubmapOf(map.Point(point).track[0].view);
}

// By point and submap.
using PointCopies = std::map<std::pair<PointId, int>, PointId>;

// What stands for a point in this submap, or kNone.
PointId CopyIn(const Map& map, int submap, PointId point, const PointCopies& copies) {
  if (const auto copy = copies.find({point, submap}); copy != copies.end()) return copy->second;
  return map.IsTriangulated(point) && SubmapOfPoint(map, point) != submap ? kNone : point;
}

}  // namespace

// Gives each submap that the track runs through a point of its own.
void Map::SplitTrack(PointId point) {
  if (std::ranges::all_of(Point(point).track, [&](const Observation& seen) {
        return ShareAWorld(seen.view, Point(point).track[0].view);
      }))
    return;
  const PointEstimate whole = EstimateOf(point);
  std::map<int, std::vector<Observation>> tracks;
  for (const Observation& seen : Point(point).track) tracks[SubmapOf(seen.view)].push_back(seen);

  ErasePoint(point);
  for (const auto& [submap, track] : tracks) {
    if (track.size() < 2) continue;
    all_.points.emplace_back();
    PointEstimate& part = EstimateOf(PointCount() - 1) = whole;
    if (part.assumed_distance > 0)
      part.assumed_distance = (part.position - CentreOf(track[0].view)).norm();
    for (const Observation& seen : track) AddObservation(PointCount() - 1, seen);
  }
}

void Map::ForgetPose(ViewId view) {
  Frame& frame = all_.frames[view];
  frame.submap = frame.parent = frame.edge.from = kNone;
  frame.keyframe = frame.coasted = false;
  frame.withdrawn = true;
  Image& image = all_.images[view];
  image.point_of.clear();
  // A non-keyframe has kept no descriptors.
  image.features.keypoints.resize(image.features.descriptors.size());
  image.shutter_motion = image.velocity = {};
  image.is_motion_fitted = false;
  TrackingOf(view) = {};
  TrackingOf(view).filtered.time = frame.time;
}

void Map::Withdraw(ViewId view) {
  const Edge outer = OuterEdgeOf(view);
  const std::vector<ViewId> instant = MountedWith(view);
  for (const ViewId one : instant) {
    for (int keypoint = 0; IsKeyframe(one) && keypoint < std::ssize(ImageOf(one).point_of);
         ++keypoint)
      RemoveObservation({one, keypoint});
  }
  const auto goes = [&](ViewId one) { return one != kNone && LeadOf(one) == instant[0]; };
  for (ViewId other = 0; other < ViewCount(); ++other) {
    if (goes(FrameOf(other).parent)) ForgetPose(other);
    if (Edge& edge = all_.frames[other].edge; goes(edge.from))
      edge = {outer.from, std::max({edge.kind, outer.kind, EdgeKind::kWeak})};
  }
  for (const ViewId one : instant) ForgetPose(one);
}

void Map::CutOff(std::span<const ViewId> keyframes, int min_shared) {
  const int submap = SubmapOf(keyframes[0]);
  const std::vector<ViewId> whole = KeyframesOf(submap);
  std::vector<ViewId> non_keyframes = ViewsOf(submap);
  std::erase_if(non_keyframes, [&](ViewId view) { return FrameOf(view).parent == kNone; });
  std::vector<bool> is_cut(ViewCount(), false);
  std::vector<bool> is_open(ViewCount(), false);
  for (const ViewId keyframe : keyframes) {
    for (const ViewId view : InstantOf(keyframe)) is_cut[view] = true;
  }
  for (const ViewId keyframe : whole) is_open[keyframe] = true;
  std::vector<ViewId> loners;
  for (const ViewId seed : whole) {
    if (!is_open[seed]) continue;
    const std::vector<ViewId> part = Reach(*this, seed, is_cut, min_shared, is_open);
    if (LeadsAmong(part).size() == 1) loners.push_back(seed);
    const int own = seed == whole[0] ? submap : all_.submaps++;
    for (const ViewId keyframe : part) all_.frames[keyframe].submap = own;
  }

  for (const ViewId non_keyframe : non_keyframes) {
    for (PointId& point : all_.images[non_keyframe].point_of) point = Resolve(point);
  }
  PointCopies copies;
  for (PointId point = 0, count = PointCount(); point < count; ++point) {
    PointId copy = PointCount();
    for (SplitTrack(point); copy < PointCount(); ++copy)
      copies[{point, SubmapOfPoint(*this, copy)}] = copy;
  }
  for (const ViewId non_keyframe : non_keyframes) {
    const int own = all_.frames[non_keyframe].submap = SubmapOf(FrameOf(non_keyframe).parent);
    for (PointId& point : all_.images[non_keyframe].point_of)
      point = CopyIn(*this, own, point, copies);
  }
  for (Frame& frame : all_.frames) {
    if (frame.edge.from != kNone && SubmapOf(frame.edge.from) != frame.submap)
      frame.edge = {kNone, EdgeKind::kStart};
  }
  for (const ViewId loner : loners) Withdraw(loner);
}

}  // namespace ekfsfm
