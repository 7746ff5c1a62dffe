#include "sfm/graph/covisibility.h"

namespace ekfsfm {

std::vector<ViewId> Without(std::span<const ViewId> all, std::span<const ViewId> part) {
  std::vector<ViewId> rest;
  std::set_difference(all.begin(), all.end(), part.begin(), part.end(), std::back_inserter(rest));
  return rest;
}

const CovisibilityGraph::Shared& CovisibilityGraph::SharedWith(ViewId keyframe) {
  Shared& shared = shared_[keyframe];
  if (!shared.empty()) return shared;
  const std::vector<int> counts = map_.CountShared(map_.MatchesOf(keyframe));
  for (ViewId other = 0; other < std::ssize(counts); ++other) {
    if (counts[other] > 0) shared.emplace_back(other, counts[other]);
  }
  return shared;
}

std::optional<CovisibilityEdge> CovisibilityGraph::Strongest(std::span<const ViewId> own,
                                                             std::span<const ViewId> theirs) {
  if (own.size() > theirs.size()) std::swap(own, theirs);
  std::optional<CovisibilityEdge> strongest;
  int most = 0;
  for (const ViewId one : own) {
    for (const auto& [other, count] : SharedWith(one)) {
      if (count <= most || !std::ranges::binary_search(theirs, other)) continue;
      most = count;
      // In the order in which they were placed, whose geometry as a pair may be known already.
      strongest = {std::max(one, other), std::min(one, other), most};
    }
  }
  return strongest;
}

}  // namespace ekfsfm
