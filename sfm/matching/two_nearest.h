#pragma once

#include <algorithm>
#include <limits>

namespace ekfsfm {

// The nearest candidate so far and the two least distances, for a ratio test.
struct TwoNearest {
  void Offer(int candidate, int distance) {
    second = std::min(second, std::max(distance, best));
    if (distance >= best) return;
    best = distance;
    index = candidate;
  }

  [[nodiscard]] bool IsEmpty() const { return index < 0; }

  int index = -1;
  int best = std::numeric_limits<int>::max();
  int second = std::numeric_limits<int>::max();
};

}  // namespace ekfsfm
