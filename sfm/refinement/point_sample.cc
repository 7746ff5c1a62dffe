#include "sfm/refinement/point_sample.h"

#include <limits>

namespace ekfsfm {
namespace {

// How many points each two views share. A view's row reaches back to the earliest that it meets.
class SharedCounts {
 public:
  explicit SharedCounts(size_t views) : rows_(views) {}

  std::uint16_t& Of(ViewId one, ViewId other) {
    std::vector<std::uint16_t>& row = rows_[std::max(one, other)];
    const size_t apart = std::abs(one - other);
    if (apart >= row.size()) row.resize(apart + 1, 0);
    return row[apart];
  }

 private:
  std::vector<std::vector<std::uint16_t>> rows_;
};

// In [0, 1), and spread evenly over any run of points. It is the same in each sample.
double LotOf(PointId point) {
  constexpr std::uint32_t kGoldenTurn = 2'654'435'769;
  return (static_cast<std::uint32_t>(point) * kGoldenTurn) * 0x1p-32;
}

}  // namespace

bool MaySamplePoints(const Map& map, std::span<const ViewId> keyframes) {
  const auto is_weak = [](const View& view) {
    return view.tie == Tie::kWeak || view.tie == Tie::kGuess;
  };
  // Poses on fewer points drift faster, which adds up along a path.
  constexpr size_t kLongCapture = 200;
  return map.views.size() <= kLongCapture && std::ranges::none_of(map.views, is_weak) &&
         std::ranges::none_of(keyframes, [&](ViewId keyframe) {
           const ViewId before = map.views[keyframe].placed_from;
           return before != kNone && map.IsOnTheSpot(before, keyframe);
         });
}

std::vector<PointId> SamplePoints(const Map& map, std::span<const PointId> points,
                                  size_t per_pair) {
  // Views further apart in a track are tied through those between.
  constexpr size_t kCountedApart = 4;
  const auto for_each_pair = [&](PointId point, size_t apart, const auto& visit) {
    const std::vector<Observation>& track = map.points[point].track;
    for (size_t i = 1; i < track.size(); ++i) {
      for (size_t j = i - std::min(apart, i); j < i; ++j) visit(track[i].view, track[j].view);
    }
  };
  SharedCounts shared(map.views.size());
  for (const PointId point : points)
    for_each_pair(point, kCountedApart, [&](ViewId a, ViewId b) { ++shared.Of(a, b); });
  std::vector<PointId> sample;
  for (const PointId point : points) {
    int fewest = std::numeric_limits<int>::max();
    for_each_pair(point, 2,
                  [&](ViewId a, ViewId b) { fewest = std::min<int>(fewest, shared.Of(a, b)); });
    if (LotOf(point) * fewest < static_cast<double>(per_pair)) sample.push_back(point);
  }
  return sample;
}

}  // namespace ekfsfm
