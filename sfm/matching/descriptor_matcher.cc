#include "sfm/matching/descriptor_matcher.h"

#include "sfm/matching/match_kernels.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

constexpr size_t kFewMatches = 200;

// Descriptors, each with its sketch.
struct Sketched {
  std::span<const Descriptor> descriptors;
  std::span<const Sketch> sketches;
};

// One image's descriptors, ready to be searched.
class SearchedImage {
 public:
  SearchedImage(const Sketched& image, Simd simd)
      : descriptors_(image.descriptors), simd_(simd), table_(image.sketches, simd) {}

  // Calls `visit` with the query, a descriptor on its shortlist, and their squared distance.
  template <typename Visit>
  void Compare(const Sketched& queries, Shortlist length, const Visit& visit) const {
    const auto [indices, ends] = table_.Nearest(queries.sketches, length);
    std::vector<int> distances(indices.size());
    for (size_t i = 0, k = 0; i < ends.size(); ++i) {
      SquaredDistances(queries.descriptors[i], descriptors_,
                       std::span(indices).first(ends[i]).subspan(k), distances.data() + k, simd_);
      for (; k < ends[i]; ++k) visit(static_cast<int>(i), indices[k], distances[k]);
    }
  }

 private:
  std::span<const Descriptor> descriptors_;
  Simd simd_;
  SketchTable table_;
};

// Keeps the matches that still stand out when their `own` ends are sought on long shortlists.
void KeepDistinct(const Sketched& sought, int Match::*own, int Match::*other,
                  const SearchedImage& image, const MatchOptions& options,
                  std::vector<Match>& matches) {
  std::vector<TwoNearest> nearest(matches.size());
  ForEachPart(matches.size(), PartCount(matches.size(), 128),
              [&](size_t, size_t begin, size_t end) {
                std::vector<Descriptor> descriptors(end - begin);
                std::vector<Sketch> sketches(end - begin);
                for (size_t i = begin; i < end; ++i) {
                  descriptors[i - begin] = sought.descriptors[matches[i].*own];
                  sketches[i - begin] = sought.sketches[matches[i].*own];
                }
                image.Compare({descriptors, sketches}, Shortlist::kLong,
                              [&](int query, int found, int distance) {
                                nearest[begin + query].Offer(found, distance);
                              });
              });
  std::vector<Match> kept;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (nearest[i].index == matches[i].*other &&
        nearest[i].IsMatch(options.max_distance, options.max_ratio))
      kept.push_back(matches[i]);
  }
  matches = std::move(kept);
}

}  // namespace

std::vector<Match> MatchDescriptors(std::span<const Descriptor> first,
                                    std::span<const Descriptor> second,
                                    const MatchOptions& options) {
  std::vector<Sketch> of_first(first.size());
  const std::vector<Sketch> of_second = SketchesOf(second, options.simd);
  const SearchedImage searched({second, of_second}, options.simd);
  std::vector<TwoNearest> in_second(first.size());
  // For each part of `first`.
  std::vector<std::vector<TwoNearest>> in_first(std::min<size_t>(8, PartCount(first.size(), 256)));
  ForEachPart(first.size(), in_first.size(), [&](size_t part, size_t begin, size_t end) {
    in_first[part].resize(second.size());
    const std::span<const Descriptor> queries = first.subspan(begin, end - begin);
    const std::span<Sketch> sketches = std::span(of_first).subspan(begin, end - begin);
    std::ranges::copy(SketchesOf(queries, options.simd), sketches.begin());
    searched.Compare({queries, sketches}, Shortlist::kShort,
                     [&](int query, int found, int distance) {
                       in_second[begin + query].Offer(found, distance);
                       in_first[part][found].Offer(static_cast<int>(begin) + query, distance);
                     });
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
  // A short list that lacks the runner-up lets a doubtful match through, which tells among few.
  if (matches.size() >= kFewMatches && !options.is_thorough) return matches;
  KeepDistinct({first, of_first}, &Match::first, &Match::second, searched, options, matches);
  if (matches.empty()) return matches;
  KeepDistinct({second, of_second}, &Match::second, &Match::first,
               {{first, of_first}, options.simd}, options, matches);
  return matches;
}

}  // namespace ekfsfm
