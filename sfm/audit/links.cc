#include "sfm/audit/links.h"

namespace ekfsfm {

std::vector<ViewId> Without(std::span<const ViewId> all, std::span<const ViewId> part) {
  std::vector<ViewId> rest;
  std::set_difference(all.begin(), all.end(), part.begin(), part.end(), std::back_inserter(rest));
  return rest;
}

const std::vector<int>& LinkTable::SharedWith(ViewId keyframe) {
  std::vector<int>& shared = shared_[keyframe];
  if (shared.empty()) shared = map_.CountShared(map_.MatchesOf(keyframe));
  return shared;
}

std::optional<Link> LinkTable::Strongest(std::span<const ViewId> own,
                                         std::span<const ViewId> theirs) {
  if (own.size() > theirs.size()) std::swap(own, theirs);
  std::optional<Link> strongest;
  int most = 0;
  for (const ViewId one : own) {
    const std::vector<int>& shared = SharedWith(one);
    for (const ViewId other : theirs) {
      if (shared[other] <= most) continue;
      most = shared[other];
      // In the order in which they were placed, whose geometry as a pair may be known already.
      strongest = {std::max(one, other), std::min(one, other), most};
    }
  }
  return strongest;
}

}  // namespace ekfsfm
