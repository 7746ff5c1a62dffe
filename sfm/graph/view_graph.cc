#include "sfm/graph/view_graph.h"

#include <glog/logging.h>

#include "sfm/matching/coherent_matches.h"
#include "sfm/util/disjoint_sets.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Views so many ranks apart have nothing to do with each other by the order.
constexpr int kFarInOrder = 10;

// The graph's nodes are instants, for which the first camera speaks. The other cameras' pairs only
// test a map.
bool IsOfLeads(const Map& map, const ViewPair& pair) {
  return map.IsLead(pair.first) && map.IsLead(pair.second);
}

double WeightOfOrder(std::span<const int> ranks, const ViewPair& pair) {
  // An edge between neighbours counts this many times its inliers.
  constexpr double kWeight = 5;
  const int apart = std::abs(ranks[pair.first] - ranks[pair.second]);
  return apart < kFarInOrder ? 1 + (kWeight - 1) / Square(apart) : 1;
}

}  // namespace

std::vector<int> ViewGraph::Ranks() const {
  std::vector<std::pair<int, ViewId>> in_order;
  in_order.reserve(map_.ViewCount());
  for (ViewId view = 0; view < map_.ViewCount(); ++view) {
    if (map_.IsLead(view)) in_order.emplace_back(map_.OrderOf(view).position, view);
  }
  std::ranges::sort(in_order);
  std::vector<int> ranks(map_.ViewCount());
  int rank = 0;
  int last = kNone;
  for (const auto& [position, view] : in_order) {
    if (std::exchange(last, position) + 1 != position) rank += kFarInOrder;
    if (!map_.FeaturesOf(view).descriptors.empty()) ++rank;
    ranks[view] = rank;
  }
  return ranks;
}

std::vector<ViewPair> ViewGraph::Candidates() const {
  std::vector<ViewId> all;
  for (ViewId view = 0; view < map_.ViewCount(); ++view) {
    if (map_.IsLead(view) &&
        std::ssize(map_.FeaturesOf(view).descriptors) >= options_.verification.min_inliers)
      all.push_back(view);
  }
  const std::vector<int> ranks = Ranks();
  PlaceIndex index(options_.index);
  for (const ViewId view : all) index.Add(view, map_.FeaturesOf(view));
  std::map<std::pair<ViewId, ViewId>, PairSource> sources;
  for (const auto& [key, pair] : map_.Pairs()) {
    if (IsOfLeads(map_, pair)) sources[{pair.first, pair.second}] = pair.source;
  }
  for (const ViewId view : all) {
    const auto add = [&](ViewId other, PairSource source) {
      if (other != view) sources.try_emplace(std::minmax(view, other), source);
    };
    const auto apart = [&](ViewId other) { return std::abs(ranks[view] - ranks[other]); };
    const std::optional<Fix>& fix = map_.FrameOf(view).fix;
    std::vector<std::pair<double, ViewId>> by_distance;
    for (const ViewId other : all) {
      if (apart(other) <= static_cast<int>(options_.by_order)) add(other, PairSource::kOrder);
      if (const std::optional<Fix>& theirs = map_.FrameOf(other).fix; fix && theirs)
        by_distance.emplace_back(fix->DistanceTo(*theirs), other);
    }
    std::ranges::sort(by_distance);
    for (const auto& [distance, other] : Strongest(by_distance, options_.by_fix + 1))
      add(other, PairSource::kGps);
    size_t alike = 0;
    size_t revisits = 0;
    for (const PlaceVote& place : index.Query(map_.FeaturesOf(view))) {
      const bool is_revisit =
          apart(place.keyframe) >= kFarInOrder && revisits++ < options_.revisits;
      if (alike++ <= options_.by_retrieval || is_revisit)
        add(place.keyframe, PairSource::kRetrieval);
    }
  }
  std::vector<ViewPair> pairs;
  pairs.reserve(sources.size());
  for (const auto& [ends, source] : sources) pairs.push_back({ends.first, ends.second, source});
  return pairs;
}

void ViewGraph::MatchUnguided(std::vector<ViewPair> pairs, int features,
                              const MatchOptions& matching) {
  std::erase_if(pairs, [&](const ViewPair& pair) {
    const ViewPair* known = map_.PairOf(pair.first, pair.second);
    return known != nullptr && known->features >= features;
  });
  ForEachIndex(
      pairs.size(),
      [&](size_t i) {
        const Image& first = map_.ImageOf(pairs[i].first);
        const Image& second = map_.ImageOf(pairs[i].second);
        pairs[i].geometry = {};
        pairs[i].features = features;
        pairs[i].matches = KeepCoherent(
            first, second,
            MatchDescriptors(Strongest(first.features.descriptors, features),
                             Strongest(second.features.descriptors, features), matching),
            options_.max_matches);
      },
      1);
  for (ViewPair& pair : pairs) map_.SetPair(std::move(pair));
}

void ViewGraph::MatchInFull(std::vector<ViewPair> pairs) {
  constexpr int kAll = 1 << 20;
  MatchUnguided(std::move(pairs), kAll, options_.matching);
}

std::vector<ViewPair> ViewGraph::WeakPairs() const {
  constexpr int kPerView = 4;
  // Chance gives about so many matches.
  constexpr double kNoPromise = 3;
  const std::vector<int> ranks = Ranks();
  DisjointSets parts(map_.ViewCount());
  std::vector<std::pair<double, const ViewPair*>> ranked;
  for (const auto& [key, pair] : map_.Pairs()) {
    if (!IsOfLeads(map_, pair)) continue;
    if (pair.matches.size() >= options_.enough_matches) parts.Unite(pair.first, pair.second);
    ranked.emplace_back(static_cast<double>(pair.matches.size() + 1) * WeightOfOrder(ranks, pair),
                        &pair);
  }
  std::ranges::stable_sort(ranked, std::greater(), [](const auto& one) { return one.first; });
  std::vector<int> counts(map_.ViewCount(), 0);
  std::vector<ViewPair> weak;
  for (const auto& [promise, pair] : ranked) {
    const bool is_wanted = parts.RootOf(pair->first) != parts.RootOf(pair->second) ||
                           (pair->matches.size() < options_.enough_matches &&
                            std::abs(ranks[pair->first] - ranks[pair->second]) == 1);
    if (!is_wanted || promise <= kNoPromise ||
        std::min(counts[pair->first], counts[pair->second]) >= kPerView)
      continue;
    ++counts[pair->first];
    ++counts[pair->second];
    weak.push_back(*pair);
  }
  return weak;
}

void ViewGraph::Verify(ViewPair& pair) const {
  std::vector<Rigid3> hints;
  if (pair.geometry.IsVerified()) hints.push_back(pair.geometry.second_from_first);
  if (map_.IsRegistered(pair.first) && map_.ShareAWorld(pair.first, pair.second))
    hints.push_back(map_.RelativePose(pair.first, pair.second));
  VerifyPair(ToBearings(map_.ImageOf(pair.first), map_.ImageOf(pair.second), pair.matches), hints,
             options_.verification, seed_, pair);
}

void ViewGraph::Link(ViewId one, ViewId other, PairSource source) {
  MatchUnguided({{std::min(one, other), std::max(one, other), source}}, options_.first_features,
                {});
}

void ViewGraph::Connect() {
  MatchUnguided(Candidates(), options_.quick_features, options_.matching);
}

bool ViewGraph::RefutesMap() const {
  constexpr double kClearlyWorse = 0.75;
  // By two instants, over all their cameras: what the map explains, and what the pairs do.
  std::map<std::pair<ViewId, ViewId>, std::pair<double, double>> sums;
  for (const auto& [key, pair] : map_.Pairs()) {
    if (!map_.IsRegistered(pair.first) || !map_.ShareAWorld(pair.first, pair.second)) continue;
    const std::vector<BearingPair> inliers =
        ToBearings(map_.ImageOf(pair.first), map_.ImageOf(pair.second), pair.Inliers());
    auto& [by_map, by_pairs] = sums[{map_.LeadOf(pair.first), map_.LeadOf(pair.second)}];
    by_map += SumExplained(map_.RelativePose(pair.first, pair.second), inliers);
    by_pairs += SumExplained(pair.geometry.second_from_first, inliers);
  }
  return std::ranges::any_of(sums, [](const auto& entry) {
    const auto [by_map, by_pairs] = entry.second;
    const bool is_refuted = by_map < kClearlyWorse * by_pairs;
    VLOG_IF(1, is_refuted) << "from " << entry.first.first << " to " << entry.first.second
                           << " the map explains " << by_map << " of " << by_pairs;
    return is_refuted;
  });
}

void ViewGraph::VerifyAll() {
  std::vector<ViewPair> pairs;
  pairs.reserve(map_.Pairs().size());
  for (const auto& [key, pair] : map_.Pairs()) pairs.push_back(pair);
  ForEachIndex(
      pairs.size(), [&](size_t i) { Verify(pairs[i]); }, 4);
  for (ViewPair& pair : pairs) map_.SetPair(std::move(pair));
}

double ViewGraph::StrengthOf(const ViewPair& pair) const {
  // Only weak pairs are searched for matches of faint features, which must not lift them far.
  constexpr double kWorthOfFaint = 0.3;
  double strength = 0;
  for (const Match& match : pair.Inliers()) {
    strength += std::max(match.first, match.second) < options_.quick_features ? 1 : kWorthOfFaint;
  }
  return strength;
}

bool ViewGraph::IsOrderOfUse() const {
  constexpr int kStrongest = 3;
  const std::vector<int> ranks = Ranks();
  std::vector<GraphEdge> edges;
  for (const auto& [key, pair] : map_.Pairs()) {
    if (pair.geometry.IsVerified() && IsOfLeads(map_, pair))
      edges.emplace_back(pair, StrengthOf(pair));
  }
  std::ranges::stable_sort(edges, std::greater(), &GraphEdge::weight);
  std::vector<int> seen(map_.ViewCount(), 0);
  std::vector<bool> has_neighbour(map_.ViewCount(), false);
  for (const GraphEdge& edge : edges) {
    for (const ViewId view : {edge.pair->first, edge.pair->second}) {
      if (seen[view]++ < kStrongest && std::abs(ranks[view] - ranks[edge.Across(view)]) == 1)
        has_neighbour[view] = true;
    }
  }
  return 2 * std::ranges::count(has_neighbour, true) >=
         std::ssize(seen) - std::ranges::count(seen, 0);
}

std::vector<GraphEdge> ViewGraph::Edges() const {
  const std::vector<int> ranks = Ranks();
  std::vector<GraphEdge> edges;
  for (const auto& [key, pair] : map_.Pairs()) {
    if (!pair.geometry.IsVerified() || !IsOfLeads(map_, pair)) continue;
    edges.emplace_back(pair, StrengthOf(pair) * WeightOfOrder(ranks, pair));
  }
  return edges;
}

}  // namespace ekfsfm
