#include "sfm/matching/descriptor_matcher.h"

#include "sfm/matching/match_kernels.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/parallel.h"

namespace ekfsfm {

std::vector<Match> MatchDescriptors(std::span<const Descriptor> first,
                                    std::span<const Descriptor> second,
                                    const MatchOptions& options) {
  const SketchTable table(SketchesOf(second, options.simd), options.simd);
  std::vector<TwoNearest> in_second(first.size());
  // For each part of `first`.
  std::vector<std::vector<TwoNearest>> in_first(std::min<size_t>(8, PartCount(first.size(), 256)));
  ForEachPart(first.size(), in_first.size(), [&](size_t part, size_t begin, size_t end) {
    const auto [indices, ends] =
        table.Nearest(SketchesOf(first.subspan(begin, end - begin), options.simd));
    std::vector<int> distances(indices.size());
    in_first[part].resize(second.size());
    for (size_t i = begin, k = 0; i < end; ++i) {
      SquaredDistances(first[i], second, std::span(indices).first(ends[i - begin]).subspan(k),
                       distances.data() + k, options.simd);
      TwoNearest nearest;
      for (; k < ends[i - begin]; ++k) {
        nearest.Offer(indices[k], distances[k]);
        in_first[part][indices[k]].Offer(static_cast<int>(i), distances[k]);
      }
      in_second[i] = nearest;
    }
  });

  std::vector<Match> matches;
  for (int i = 0; i < std::ssize(first); ++i) {
    TwoNearest nearest = in_second[i];
    if (!nearest.IsMatch(options.max_distance, options.max_ratio)) continue;
    // The runner-up may be in either image. It ties or wins unless the two are mutual.
    for (const std::vector<TwoNearest>& part : in_first) {
      const TwoNearest& back = part[nearest.index];
      nearest.second = std::min(nearest.second, back.index == i ? back.second : back.best);
    }
    if (nearest.IsMatch(options.max_distance, options.max_ratio))
      matches.push_back({i, nearest.index});
  }
  return matches;
}

}  // namespace ekfsfm
