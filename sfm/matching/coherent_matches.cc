#include "sfm/matching/coherent_matches.h"

namespace ekfsfm {

std::vector<Match> KeepCoherent(const Image& first, const Image& second,
                                std::span<const Match> matches, size_t count,
                                const CoherenceOptions& options) {
  struct Ends {
    Eigen::Vector2f first;
    Eigen::Vector2f second;
    size_t index;
  };
  std::vector<Ends> by_column;
  by_column.reserve(matches.size());
  for (const Match& match : matches)
    by_column.push_back({first.features.keypoints[match.first].pixel,
                         second.features.keypoints[match.second].pixel, by_column.size()});
  const auto column_of = [](const Ends& ends) { return ends.first.x(); };
  std::ranges::stable_sort(by_column, {}, column_of);
  const auto reach = static_cast<float>(options.companion_reach * first.Diagonal());

  std::vector<Match> kept;
  for (size_t i = 0; i < matches.size() && kept.size() < count; ++i) {
    const Keypoint& one = first.features.keypoints[matches[i].first];
    const Keypoint& other = second.features.keypoints[matches[i].second];
    if (one.kind == FeatureKind::kStaticOverlay || other.kind == FeatureKind::kStaticOverlay)
      continue;
    const auto within = [&](float columns) {
      return std::span(std::ranges::lower_bound(by_column, one.pixel.x() - columns, {}, column_of),
                       std::ranges::upper_bound(by_column, one.pixel.x() + columns, {}, column_of));
    };
    const auto is_same_spot = [&](const Ends& ends) {
      return (ends.first - one.pixel).squaredNorm() < one.sigma * one.sigma;
    };
    if (std::ranges::any_of(within(one.sigma),
                            [&](const Ends& ends) { return ends.index < i && is_same_spot(ends); }))
      continue;
    int companions = 0;
    for (const Ends& ends : within(reach)) {
      if ((ends.first - one.pixel).squaredNorm() < reach * reach && !is_same_spot(ends) &&
          (ends.second - other.pixel).squaredNorm() < reach * reach &&
          ++companions == options.min_companions)
        break;
    }
    if (companions == options.min_companions) kept.push_back(matches[i]);
  }
  return kept;
}

}  // namespace ekfsfm
