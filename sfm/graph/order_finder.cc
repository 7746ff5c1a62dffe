#include "sfm/graph/order_finder.h"

#include <set>

#include "sfm/util/disjoint_sets.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

struct Likeness {
  int one = 0;
  int other = 0;
  int matches = 0;
};

using Forest = std::vector<std::vector<int>>;

void SortByStrength(std::vector<Likeness>& edges) {
  std::ranges::stable_sort(edges, std::greater(), &Likeness::matches);
}

void AddNearestPairs(std::span<const std::optional<Fix>> fixes, size_t count,
                     std::set<std::pair<int, int>>& pairs) {
  for (int image = 0; image < std::ssize(fixes); ++image) {
    const std::optional<Fix>& own = fixes[image];
    std::vector<std::pair<double, int>> ranked;
    for (int other = 0; own && other < std::ssize(fixes); ++other) {
      const std::optional<Fix>& theirs = fixes[other];
      if (other != image && theirs) ranked.emplace_back(own->DistanceTo(*theirs), other);
    }
    std::ranges::sort(ranked);
    for (const auto& [distance, other] : Strongest(ranked, count))
      pairs.insert(std::minmax(image, other));
  }
}

// The strongest first.
std::vector<Likeness> FindEdges(std::span<const Features> images, const OrderOptions& options,
                                std::span<const std::optional<Fix>> fixes) {
  const auto count = static_cast<int>(images.size());
  PlaceIndex index(options.index);
  for (int image = 0; image < count; ++image) index.Add(image, images[image]);
  std::set<std::pair<int, int>> pairs;
  for (int image = 0; image < count; ++image) {
    const std::vector<PlaceVote> places = index.Query(images[image]);
    for (const PlaceVote& place : Strongest(places, options.candidates + 1)) {
      if (place.keyframe != image) pairs.insert(std::minmax(image, place.keyframe));
    }
    if (image > 0) pairs.emplace(image - 1, image);
  }
  AddNearestPairs(fixes, options.candidates_by_fix, pairs);
  std::vector<Likeness> edges;
  edges.reserve(pairs.size());
  for (const auto& [one, other] : pairs) edges.push_back({one, other});
  const auto descriptors = [&](int image) {
    return Strongest(images[image].descriptors, options.matched_features);
  };
  ForEachIndex(
      edges.size(),
      [&](size_t i) {
        edges[i].matches =
            static_cast<int>(MatchDescriptors(descriptors(edges[i].one),
                                              descriptors(edges[i].other), options.matching)
                                 .size());
      },
      1);
  std::erase_if(edges, [&](const Likeness& edge) { return edge.matches < options.min_matches; });
  SortByStrength(edges);
  return edges;
}

bool IsInOrder(std::span<const Likeness> edges, size_t count, const OrderOptions& options) {
  std::vector<size_t> seen(count, 0);
  std::vector<bool> has_neighbour(count, false);
  for (const Likeness& edge : edges) {
    for (const int image : {edge.one, edge.other}) {
      if (seen[image]++ < options.best_edges && edge.other == edge.one + 1)
        has_neighbour[image] = true;
    }
  }
  return static_cast<double>(std::ranges::count(has_neighbour, true)) >=
         options.min_share_in_order * static_cast<double>(count);
}

// Kruskal's algorithm.
Forest StrongestForest(std::span<const Likeness> edges, size_t count) {
  DisjointSets trees(count);
  Forest forest(count);
  for (const Likeness& edge : edges) {
    if (!trees.Unite(edge.one, edge.other)) continue;
    forest[edge.one].push_back(edge.other);
    forest[edge.other].push_back(edge.one);
  }
  return forest;
}

// The root's tree, breadth first, so the last image is the furthest. Sets the images' parents.
std::vector<int> Spread(const Forest& forest, int root, std::vector<int>& parent) {
  std::vector<int> images = {root};
  parent[root] = kNone;
  for (size_t i = 0; i < images.size(); ++i) {
    for (const int next : forest[images[i]]) {
      if (next == parent[images[i]]) continue;
      parent[next] = images[i];
      images.push_back(next);
    }
  }
  return images;
}

// Depth first from one end of each tree. Side branches come before the trunk goes on.
std::vector<Ordering::Step> Walk(Forest forest) {
  std::vector<Ordering::Step> steps;
  std::vector<int> parent(forest.size(), kNone);
  std::vector<int> size(forest.size(), 0);
  for (int seed = 0; seed < std::ssize(forest); ++seed) {
    if (size[seed] > 0) continue;
    const std::vector<int> tree = Spread(forest, Spread(forest, seed, parent).back(), parent);
    for (size_t i = tree.size(); i-- > 0;) {
      const int image = tree[i];
      ++size[image];
      if (parent[image] != kNone) size[parent[image]] += size[image];
    }
    for (std::vector<Ordering::Step> waiting = {{tree[0], kNone}}; !waiting.empty();) {
      steps.push_back(waiting.back());
      waiting.pop_back();
      std::vector<int>& children = forest[steps.back().image];
      std::erase(children, parent[steps.back().image]);
      std::ranges::stable_sort(children, [&](int a, int b) { return size[a] > size[b]; });
      for (const int child : children)
        waiting.push_back({child, static_cast<int>(steps.size() - 1)});
    }
  }
  return steps;
}

}  // namespace

Ordering FindOrder(std::span<const Features> images, const OrderOptions& options,
                   std::span<const std::optional<Fix>> fixes) {
  std::vector<Likeness> edges = FindEdges(images, options, fixes);
  const bool is_in_order = options.may_use_given_order && IsInOrder(edges, images.size(), options);
  for (Likeness& edge : edges)
    edge.matches *= is_in_order && edge.other == edge.one + 1 ? options.weight_of_order : 1;
  SortByStrength(edges);
  return {Walk(StrongestForest(edges, images.size())), is_in_order};
}

bool LooksOutOfOrder(const Reconstruction& result) {
  constexpr double kMinShare = 0.6;
  if (result.models.empty() ||
      result.models[0].frames < kMinShare * static_cast<double>(result.frames.size()))
    return true;
  std::vector<int> rank;
  for (const ReconstructedFrame& frame : result.frames)
    rank.push_back((rank.empty() ? 0 : rank.back()) + (frame.keyframe ? 1 : 0));
  double in_a_row = 0;
  double all = 0;
  for (const ScenePoint& point : result.models[0].points) {
    int last = kNone;
    for (const ScenePoint::Sighting& seen : point.track) {
      if (!result.frames[seen.frame].keyframe) continue;
      all += last == kNone ? 0 : 1;
      in_a_row += last != kNone && rank[seen.frame] == last + 1 ? 1 : 0;
      last = rank[seen.frame];
    }
  }
  return in_a_row < kMinShare * all;
}

Reconstruction InGivenOrder(Reconstruction result, std::span<const Ordering::Step> steps) {
  std::vector<ReconstructedFrame> frames(steps.size());
  for (size_t i = 0; i < steps.size(); ++i) frames[steps[i].image] = std::move(result.frames[i]);
  result.frames = std::move(frames);
  for (Model& model : result.models) {
    for (ScenePoint& point : model.points) {
      for (ScenePoint::Sighting& seen : point.track) seen.frame = steps[seen.frame].image;
      std::ranges::sort(point.track,
                        [](const auto& a, const auto& b) { return a.frame < b.frame; });
    }
  }
  for (WeakTie& tie : result.weak_ties) {
    tie.frame = steps[tie.frame].image;
    tie.other = steps[tie.other].image;
  }
  return result;
}

}  // namespace ekfsfm
