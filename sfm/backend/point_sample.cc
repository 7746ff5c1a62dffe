#include "sfm/backend/point_sample.h"

#include <limits>

namespace ekfsfm {
namespace {

// In [0, 1), and spread evenly over any run of points. It is the same in each sample.
double LotOf(PointId point) {
  constexpr std::uint32_t kGoldenTurn = 2'654'435'769;
  return (static_cast<std::uint32_t>(point) * kGoldenTurn) * 0x1p-32;
}

}  // namespace

bool MaySamplePoints(const Map& map, std::span<const ViewId> keyframes, size_t max_frames) {
  const auto is_weak = [](const Frame& frame) {
    return frame.edge.kind == EdgeKind::kWeak || frame.edge.kind == EdgeKind::kGuess;
  };
  return map.Frames().size() <= max_frames && std::ranges::none_of(map.Frames(), is_weak) &&
         std::ranges::none_of(keyframes, [&](ViewId keyframe) {
           const ViewId before = map.EdgeOf(keyframe).from;
           return before != kNone && map.LeadOf(before) != map.LeadOf(keyframe) &&
                  map.IsOnTheSpot(before, keyframe);
         });
}

std::vector<PointId> SamplePoints(const Map& map, std::span<const PointId> points,
                                  size_t per_pair) {
  // Views further apart in a track are connected through those between.
  constexpr size_t kCountedApart = 4;
  const auto for_each_pair = [&](PointId point, size_t apart, const auto& visit) {
    const std::vector<Observation>& track = map.Point(point).track;
    for (size_t i = 1; i < track.size(); ++i) {
      for (size_t j = i - std::min(apart, i); j < i; ++j) visit(track[i].view, track[j].view);
    }
  };
  const size_t views = map.ViewCount();
  std::vector<std::uint16_t> counts(views * views, 0);
  const auto shared_by = [&](ViewId one, ViewId other) -> std::uint16_t& {
    return counts[std::max(one, other) * views + std::min(one, other)];
  };
  constexpr size_t kAhead = 8;
  for (size_t i = 0; i < points.size(); ++i) {
    if (i + kAhead < points.size()) Prefetch(map.Point(points[i + kAhead]).track.data());
    for_each_pair(points[i], kCountedApart, [&](ViewId a, ViewId b) { ++shared_by(a, b); });
  }
  std::vector<PointId> sample;
  for (const PointId point : points) {
    int fewest = std::numeric_limits<int>::max();
    for_each_pair(point, 2,
                  [&](ViewId a, ViewId b) { fewest = std::min<int>(fewest, shared_by(a, b)); });
    if (LotOf(point) * fewest < static_cast<double>(per_pair)) sample.push_back(point);
  }
  return sample;
}

}  // namespace ekfsfm
