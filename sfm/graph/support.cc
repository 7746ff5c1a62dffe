#include "sfm/graph/support.h"

#include "sfm/graph/view_graph.h"
#include "sfm/two_view/bearings.h"

namespace ekfsfm {

Support::Support(const Map& map, int submap) : map_(map) {
  // A look-alike that is turned further than this cannot be a repeat beside the true place.
  constexpr double kMaxTurnOfRival = Radians(30);
  // Chance gives a pose so many.
  constexpr int kFewMatches = 10;
  for (const auto& [key, pair] : map.Pairs()) {
    if (map.SubmapOf(pair.first) != submap || !map.ShareAWorld(pair.first, pair.second) ||
        pair.features < GraphOptions().quick_features)
      continue;
    const Rigid3 in_map = map.RelativePose(pair.first, pair.second);
    const EpipolarTest test(in_map);
    Vote& vote = votes_[&pair];
    // The map has not been fitted to them.
    for (const BearingPair& match :
         ToBearings(map.ImageOf(pair.first), map.ImageOf(pair.second), pair.matches))
      vote.explained += test.Error(match) < Square(kMaxPairError + 1) ? 1 : 0;
    if (vote.explained >= std::max(kFewMatches, pair.geometry.inliers / 2)) {
      vote.in_favour = vote.explained;
    } else if (in_map.rotation.angularDistance(pair.geometry.second_from_first.rotation) <
               kMaxTurnOfRival) {
      vote.against = pair.geometry.inliers;
    }
  }
}

bool Support::Holds(const KeyframePair& edge, std::span<const ViewId> part, bool is_jump) const {
  // Repeated structure gives a false pose up to the larger number, but leaves many of the pair's
  // own matches over, and closes no triangles. A look-alike may do neither.
  constexpr double kLeastNeeded = 50;
  constexpr double kMostNeeded = 150;
  constexpr int kPairsOfTwoTriangles = 3;
  constexpr double kMinLead = 1.5;
  const auto own = votes_.find(map_.PairOf(edge.own, edge.theirs));
  if (own == votes_.end()) return true;
  const auto is_of_edge = [&](ViewId view) { return view == edge.own || view == edge.theirs; };
  Vote sum;
  Vote strongest;
  int pairs_explained = 0;
  for (const auto& [pair, vote] : votes_) {
    if (std::ranges::binary_search(part, pair->first) ==
        std::ranges::binary_search(part, pair->second))
      continue;
    sum.in_favour += vote.in_favour;
    // As well as by its own pose, within the noise of a count.
    if (vote.in_favour > pair->geometry.inliers - std::sqrt(pair->geometry.inliers))
      ++pairs_explained;
    strongest.in_favour = std::max(strongest.in_favour, vote.in_favour);
    // A loop that is left open crosses every step on its way, and blames none of them.
    if (!is_jump && !is_of_edge(pair->first) && !is_of_edge(pair->second)) continue;
    sum.against += vote.against;
    strongest.against = std::max(strongest.against, vote.against);
  }
  if (sum.in_favour <= kMinLead * sum.against) return false;
  // That more views face one repeat than another does not make it the right one.
  if (is_jump)
    return sum.in_favour >= kMostNeeded && strongest.in_favour >= kMinLead * strongest.against;
  const double left_over =
      pairs_explained >= kPairsOfTwoTriangles
          ? 0
          : 1 - own->second.explained / std::max<double>(1, own->first->matches.size());
  return sum.in_favour >= std::min(kMostNeeded, kLeastNeeded + 2 * kMostNeeded * left_over);
}

}  // namespace ekfsfm
