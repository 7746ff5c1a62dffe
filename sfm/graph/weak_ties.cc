#include "sfm/graph/weak_ties.h"

namespace ekfsfm {
namespace {

// For each view: the points that are seen both from all that hangs on it and from elsewhere. The
// edge of a view that hangs on nothing is to the rest of the submap that it was merged into.
std::vector<int> CountCrossingPoints(const Map& map, std::span<const ViewId> keyframes) {
  std::vector<std::vector<ViewId>> doubtful_ancestors(map.ViewCount());
  for (const ViewId keyframe : keyframes) {
    for (ViewId view = keyframe; view != kNone; view = map.EdgeOf(view).from) {
      if (map.EdgeOf(view).kind != EdgeKind::kFirm) doubtful_ancestors[keyframe].push_back(view);
    }
  }
  std::vector<int> crossing(map.ViewCount(), 0);
  std::vector<size_t> inside(map.ViewCount(), 0);
  // Two views give a direction but no length, which is enough only if there is no third.
  const size_t min_views = std::min<size_t>(3, keyframes.size());
  for (const PointId id : map.PointsSeenBy(keyframes)) {
    const std::vector<Observation>& track = map.Point(id).track;
    if (track.size() < min_views) continue;
    for (const Observation& seen : track) {
      for (const ViewId tie : doubtful_ancestors[seen.view]) ++inside[tie];
    }
    for (const Observation& seen : track) {
      for (const ViewId tie : doubtful_ancestors[seen.view]) {
        crossing[tie] += inside[tie] > 0 && inside[tie] < track.size() ? 1 : 0;
        inside[tie] = 0;
      }
    }
  }
  return crossing;
}

// The keyframe outside its own start that shares most points with one that began a submap.
ViewId OtherSideOf(const Map& map, ViewId keyframe) {
  if (map.EdgeOf(keyframe).from != kNone) return map.EdgeOf(keyframe).from;
  const auto root_of = [&](ViewId view) {
    while (map.EdgeOf(view).from != kNone) view = map.EdgeOf(view).from;
    return view;
  };
  for (const ViewId own : map.KeyframesOf(map.SubmapOf(keyframe))) {
    if (root_of(own) != keyframe) continue;
    for (const ViewId other : map.KeyframesSeeing(map.MatchesOf(own), 1)) {
      if (root_of(other) != keyframe) return other;
    }
  }
  return kNone;
}

}  // namespace

std::vector<WeakTie> FindWeakTies(const Map& map, const WeakTieOptions& options) {
  std::vector<WeakTie> ties;
  for (const int submap : map.SubmapsBySize()) {
    const std::vector<ViewId> keyframes = map.KeyframesOf(submap);
    const std::vector<int> crossing = CountCrossingPoints(map, keyframes);
    for (const ViewId keyframe : keyframes) {
      if (map.EdgeOf(keyframe).kind == EdgeKind::kFirm ||
          crossing[keyframe] >= options.min_shared_points)
        continue;
      const ViewId other = OtherSideOf(map, keyframe);
      if (other != kNone)
        ties.push_back({WeakTie::Kind::kFewPoints, other, keyframe, crossing[keyframe]});
    }
    for (const BlindTurn& turn : FindBlindTurns(map, submap))
      ties.push_back({WeakTie::Kind::kScale, turn.first, turn.last, turn.carrying_points});
  }
  std::ranges::stable_sort(ties, {}, &WeakTie::other);
  return ties;
}

}  // namespace ekfsfm
