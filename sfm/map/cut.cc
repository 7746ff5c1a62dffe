#include "sfm/map/cut.h"

#include <map>
#include <utility>

namespace ekfsfm {
namespace {

// Gives each segment that a track runs through a point of its own.
void SplitTrack(Map& map, PointId id) {
  const auto segment_of = [&](const Observation& seen) { return map.views[seen.view].segment; };
  const std::vector<Observation>& all = map.points[id].track;
  if (std::all_of(all.begin(), all.end(),
                  [&](const Observation& seen) { return segment_of(seen) == segment_of(all[0]); }))
    return;
  const MapPoint whole = map.points[id];
  std::map<int, std::vector<Observation>> tracks;
  for (const Observation& seen : whole.track) tracks[segment_of(seen)].push_back(seen);

  map.ErasePoint(id);
  for (const auto& [segment, track] : tracks) {
    if (track.size() < 2) continue;
    MapPoint& part = map.points.emplace_back(whole);
    part.track.clear();
    if (part.assumed_distance > 0)
      part.assumed_distance = (part.position - map.views[track[0].view].Centre()).norm();
    for (const Observation& seen : track)
      map.AddObservation(static_cast<PointId>(map.points.size() - 1), seen);
  }
}

// The keyframes on the seed's side of the cut that it reaches. They are no longer `open`.
std::vector<ViewId> Reach(const Map& map, ViewId seed, const std::vector<bool>& is_cut,
                          int min_shared, std::vector<bool>& is_open) {
  std::vector<ViewId> part = {seed};
  is_open[seed] = false;
  for (size_t i = 0; i < part.size(); ++i) {
    for (const ViewId other : map.KeyframesSeeing(map.MatchesOf(part[i]), min_shared)) {
      if (!is_open[other] || is_cut[other] != is_cut[seed]) continue;
      is_open[other] = false;
      part.push_back(other);
    }
  }
  return part;
}

// A frame between keyframes goes with its parent, and turns to that side's copies of its points.
void MoveFollower(Map& map, View& view, const std::map<std::pair<PointId, int>, PointId>& copies) {
  view.segment = map.views[view.parent].segment;
  for (PointId& point : view.point_of) {
    if (const auto copy = copies.find({point, view.segment}); copy != copies.end())
      point = copy->second;
    if (map.IsTriangulated(point) &&
        map.views[map.points[point].track[0].view].segment != view.segment)
      point = kNone;
  }
}

}  // namespace

void Withdraw(Map& map, ViewId view) {
  const auto forget = [](View& one) {
    one.segment = one.parent = one.placed_from = one.followed_from = one.followed_to = kNone;
    one.arrivals.clear();
    one.keyframe = false;
    one.withdrawn = true;
    one.point_of.clear();
    one.sweep = one.velocity = {};
    one.is_sweep_fitted = false;
    one.filtered = {};
    one.filtered.time = one.time;
    // A frame between keyframes has kept no descriptors.
    one.features.keypoints.resize(one.features.descriptors.size());
  };
  View& withdrawn = map.views[view];
  for (int keypoint = 0; withdrawn.keyframe && keypoint < std::ssize(withdrawn.point_of);
       ++keypoint)
    map.RemoveObservation({view, keypoint});
  for (View& other : map.views) {
    if (other.parent == view) forget(other);
    if (other.placed_from != view) continue;
    other.placed_from = withdrawn.placed_from;
    other.tie = std::max({other.tie, withdrawn.tie, Tie::kWeak});
  }
  forget(withdrawn);
}

void CutOff(Map& map, std::span<const ViewId> keyframes, int min_shared) {
  const int segment = map.views[keyframes[0]].segment;
  const std::vector<ViewId> all = map.KeyframesOf(segment);
  std::vector<bool> is_cut(map.views.size(), false);
  std::vector<bool> is_open(map.views.size(), false);
  for (const ViewId keyframe : keyframes) is_cut[keyframe] = true;
  for (const ViewId keyframe : all) is_open[keyframe] = true;
  std::vector<ViewId> loners;
  for (const ViewId seed : all) {
    if (!is_open[seed]) continue;
    const std::vector<ViewId> part = Reach(map, seed, is_cut, min_shared, is_open);
    if (part.size() == 1) loners.push_back(seed);
    const int own = seed == all[0] ? segment : map.segments++;
    for (const ViewId keyframe : part) map.views[keyframe].segment = own;
  }

  for (View& view : map.views) {
    if (view.keyframe || view.segment != segment) continue;
    for (PointId& point : view.point_of) point = map.Resolve(point);
  }
  std::map<std::pair<PointId, int>, PointId> copies;
  const auto count = static_cast<PointId>(map.points.size());
  for (PointId point = 0; point < count; ++point) {
    auto copy = static_cast<PointId>(map.points.size());
    for (SplitTrack(map, point); copy < std::ssize(map.points); ++copy)
      copies[{point, map.views[map.points[copy].track[0].view].segment}] = copy;
  }
  for (View& view : map.views) {
    if (!view.keyframe && view.segment == segment) MoveFollower(map, view, copies);
    if (view.placed_from == kNone || map.views[view.placed_from].segment == view.segment) continue;
    view.placed_from = kNone;
    view.tie = Tie::kStart;
  }
  for (const ViewId loner : loners) Withdraw(map, loner);
}

}  // namespace ekfsfm
