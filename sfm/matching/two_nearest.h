#pragma once

#include <algorithm>
#include <limits>

#include "sfm/features/features.h"

namespace ekfsfm {

// The nearest candidate so far and the two least squared distances, for a ratio test.
struct TwoNearest {
  void Offer(int candidate, int distance) {
    second = std::min(second, std::max(distance, best));
    // By a mask, since a branch would often be mispredicted.
    index ^= (index ^ candidate) & -static_cast<int>(distance < best);
    best = std::min(best, distance);
  }

  [[nodiscard]] bool IsEmpty() const { return index < 0; }

  // Close enough, between unit descriptors, and clearly closer than the next.
  [[nodiscard]] bool IsMatch(double max_distance, double max_ratio) const {
    return best < SquaredDescriptorDistance(max_distance) && best < max_ratio * max_ratio * second;
  }

  int index = -1;
  int best = std::numeric_limits<int>::max();
  int second = std::numeric_limits<int>::max();
};

}  // namespace ekfsfm
