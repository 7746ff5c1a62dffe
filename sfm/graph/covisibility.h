#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Two keyframes that see the same points, one of each part.
struct CovisibilityEdge {
  ViewId own = kNone;
  ViewId theirs = kNone;
  // How many points, where that is known.
  int points = 0;
};

// Both are in ascending order.
std::vector<ViewId> Without(std::span<const ViewId> all, std::span<const ViewId> part);

// How many points keyframes share. It counts each keyframe's once, when it is first asked.
class CovisibilityGraph {
 public:
  explicit CovisibilityGraph(const Map& map) : map_(map), shared_(map.ViewCount()) {}

  // The keyframes that share most, one of each part. Both are in ascending order. Nothing if they
  // share no point.
  std::optional<CovisibilityEdge> Strongest(std::span<const ViewId> own,
                                            std::span<const ViewId> theirs);

 private:
  // The other keyframes in ascending order, each with a count above zero.
  using Shared = std::vector<std::pair<ViewId, int>>;

  const Shared& SharedWith(ViewId keyframe);

  const Map& map_;
  // By keyframe.
  std::vector<Shared> shared_;
};

}  // namespace ekfsfm
