#include "sfm/matching/descriptor_matcher.h"

#include "sfm/matching/match_kernels.h"
#include "sfm/parallel.h"

namespace ekfsfm {

std::vector<Match> MatchDescriptors(std::span<const Descriptor> first,
                                    std::span<const Descriptor> second,
                                    const MatchOptions& options) {
  if (first.empty() || second.empty()) return {};
  const PackedDescriptors packed(second, options.simd);
  std::vector<Nearest> nearest(first.size());
  const size_t parts = PartCount(first.size(), 256);
  std::vector<ColumnScores> columns(parts, ColumnScores(packed.length_terms.size()));
  ForEachPart(first.size(), parts, [&](size_t part, size_t begin, size_t end) {
    ScoreAllPairs(first.subspan(begin, end - begin), packed,
                  std::span(nearest).subspan(begin, end - begin), columns[part]);
  });

  const double squared_ratio = options.max_ratio * options.max_ratio;
  const auto squared_distance = [](int score) { return 2 * (kTopScore - score); };
  std::vector<Match> matches;
  for (int i = 0; i < std::ssize(first); ++i) {
    const auto [j, best, row_second] = nearest[i];
    if (j >= std::ssize(second) ||
        squared_distance(best) > SquaredDescriptorDistance(options.max_distance))
      continue;
    // The best score of any other pair in this row or column. It ties or wins unless mutual.
    std::uint16_t rival = row_second;
    bool own_score_seen = false;
    for (const ColumnScores& part : columns) {
      const bool own = !own_score_seen && part.best[j] == best;
      rival = std::max(rival, own ? part.second[j] : part.best[j]);
      own_score_seen |= own;
    }
    if (squared_distance(best) < squared_ratio * squared_distance(rival)) matches.push_back({i, j});
  }
  return matches;
}

}  // namespace ekfsfm
