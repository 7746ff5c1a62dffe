#pragma once

#include "sfm/graph/cycles.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/place_index.h"
#include "sfm/two_view/pair_estimator.h"

namespace ekfsfm {

struct GraphOptions {
  // A view is compared with so many that follow it in the order, that look like it, that look like
  // it from far off in the order, and that GPS has near it.
  size_t by_order = 2;
  size_t by_retrieval = 8;
  size_t revisits = 3;
  size_t by_fix = 4;
  PlaceIndexOptions index = {.features = 1500, .max_hamming_distance = 24};
  // The strongest features are matched first: a few as the frames come, and more for a second
  // opinion. They will do if they give so many matches.
  int first_features = 800;
  int quick_features = 1500;
  size_t enough_matches = 80;
  size_t max_matches = 500;
  // Lenient, since a match must also have companions.
  MatchOptions matching = {.max_ratio = 0.9, .is_thorough = true};
  VerificationOptions verification = {};
};

// Makes and weighs the map's pairs. Its views are all that have their descriptors, placed or not.
class ViewGraph {
 public:
  ViewGraph(Map& map, const GraphOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  // A first look at a new keyframe and the one that it was found by.
  void Link(ViewId one, ViewId other, PairSource source);
  // Compares each view with its candidates, unless that has been done.
  void Connect();
  // The best few pairs of each view that lead where no strong edges do.
  [[nodiscard]] std::vector<ViewPair> WeakPairs() const;
  // With all their features.
  void MatchInFull(std::vector<ViewPair> pairs);
  // Under the cameras as they are now.
  void VerifyAll();

  // Whether the map has two views at a pose that explains their matches clearly worse than their
  // own.
  [[nodiscard]] bool RefutesMap() const;
  [[nodiscard]] std::vector<GraphEdge> Edges() const;
  // Whether most views have a neighbour in the given order among their strongest edges.
  [[nodiscard]] bool IsOrderOfUse() const;

 private:
  [[nodiscard]] std::vector<ViewPair> Candidates() const;
  void MatchUnguided(std::vector<ViewPair> pairs, int features, const MatchOptions& matching);
  void Verify(ViewPair& pair) const;
  [[nodiscard]] double StrengthOf(const ViewPair& pair) const;
  // By view: its rank among those with descriptors in the given order, which skips a number where
  // that breaks.
  [[nodiscard]] std::vector<int> Ranks() const;

  Map& map_;
  GraphOptions options_;
  std::uint32_t seed_;
};

}  // namespace ekfsfm
