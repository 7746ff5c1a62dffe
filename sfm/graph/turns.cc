#include "sfm/graph/turns.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

double StepLength(const Map& map, ViewId from, ViewId to) {
  return (map.CentreOf(to) - map.CentreOf(from)).norm();
}

int CountCarryingPoints(const Map& map, std::span<const ViewId> before, ViewId last) {
  const std::vector<PointId> points = map.PointsSeenBy(before);
  return static_cast<int>(std::ranges::count_if(points, [&](PointId id) {
    const MapPoint& point = map.Point(id);
    return point.assumed_distance == 0 &&
           std::ranges::any_of(point.track,
                               [&](const Observation& seen) { return seen.view >= last; });
  }));
}

// Zero if there are too few steps of video to tell.
double PaceOver(const Map& map, std::span<const ViewId> keyframes, const TurnOptions& options) {
  std::vector<double> speeds;
  for (size_t i = 1; i < keyframes.size(); ++i) {
    const ViewId from = keyframes[i - 1];
    const ViewId to = keyframes[i];
    if (map.Before(to) != from && !map.IsOnTheSpot(from, to))
      speeds.push_back(StepLength(map, from, to) / (map.TimeOf(to) - map.TimeOf(from)));
  }
  return speeds.size() < options.min_pace_steps ? 0 : Median(speeds);
}

}  // namespace

std::vector<BlindTurn> FindBlindTurns(const Map& map, int submap) {
  // So many points with depth, seen before and after a turn, carry the scale across it.
  constexpr int kMinCarryingPoints = 15;
  const std::vector<ViewId> keyframes = map.LeadsAmong(map.KeyframesOf(submap));
  // A rig's baseline carries it across any.
  if (keyframes.empty() || map.RigScaleOf(keyframes[0]).is_known) return {};
  std::vector<BlindTurn> turns;
  for (size_t first = 1, last = 1; first < keyframes.size(); first = ++last) {
    while (last + 1 < keyframes.size() && map.IsOnTheSpot(keyframes[last], keyframes[last + 1]))
      ++last;
    if (last == first || last + 1 == keyframes.size()) continue;
    const int points =
        CountCarryingPoints(map, std::span(keyframes).first(first + 1), keyframes[last]);
    if (points < kMinCarryingPoints) turns.push_back({keyframes[first], keyframes[last], points});
  }
  return turns;
}

Similarity3 ScalingAt(const Map& map, const BlindTurn& turn, double factor) {
  return {.scale = factor, .translation = (1 - factor) * map.CentreOf(turn.last)};
}

void ScaleAfter(Map& map, const BlindTurn& turn, double factor) {
  const Similarity3 scaling = ScalingAt(map, turn, factor);
  std::vector<ViewId> after = map.KeyframesOf(map.SubmapOf(turn.last));
  std::erase_if(after, [&](ViewId view) { return view < turn.last; });
  for (const PointId point : map.PointsSeenBy(after)) map.MovePoint(point, scaling);
  for (ViewId view = turn.last; view < map.ViewCount(); ++view) {
    if (map.ShareAWorld(view, turn.last)) map.MoveView(view, scaling);
  }
}

void KeepPaceAcrossTurns(Map& map, int submap, const TurnOptions& options) {
  const std::vector<ViewId> all = map.LeadsAmong(map.KeyframesOf(submap));
  // Frames in an order of likeness have no times, and so no pace.
  if (all.empty() || map.OrderOf(all[0]).is_reordered) return;
  for (const BlindTurn& turn : FindBlindTurns(map, submap)) {
    const std::span<const ViewId> before(all.begin(), std::ranges::upper_bound(all, turn.first));
    const std::span<const ViewId> after(std::ranges::lower_bound(all, turn.last), all.end());
    const double old_pace =
        PaceOver(map, before.last(std::min(before.size(), options.max_pace_steps + 1)), options);
    const double new_pace =
        PaceOver(map, after.first(std::min(after.size(), options.max_pace_steps + 1)), options);
    if (old_pace == 0 || new_pace == 0) continue;
    const double trust_in_pace = 1 / (1 + Square(options.pace_sigma / options.depth_sigma));
    ScaleAfter(map, turn, std::pow(old_pace / new_pace, trust_in_pace));
  }
}

}  // namespace ekfsfm
