#pragma once

#include "sfm/map/map.h"

namespace ekfsfm {

// Two keyframes that see the same points, one on each side of a tie.
struct Link {
  ViewId own = kNone;
  ViewId theirs = kNone;
  // How many points, where that is known.
  int points = 0;
};

// Both are in ascending order.
std::vector<ViewId> Without(std::span<const ViewId> all, std::span<const ViewId> part);

// How many points keyframes share. It counts each keyframe's once, when it is first asked.
class LinkTable {
 public:
  explicit LinkTable(const Map& map) : map_(map), shared_(map.views.size()) {}

  // The keyframes that share most, one of each part. Nothing if the parts share no point.
  std::optional<Link> Strongest(std::span<const ViewId> own, std::span<const ViewId> theirs);

 private:
  const std::vector<int>& SharedWith(ViewId keyframe);

  const Map& map_;
  // By keyframe, and then by other view.
  std::vector<std::vector<int>> shared_;
};

}  // namespace ekfsfm
