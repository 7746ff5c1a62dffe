#pragma once

#include "io/evaluation/time_pairing.h"

namespace ekfsfm {

struct Association {
  // In the estimate's order.
  std::vector<Partner> partners;
  // "name", "time" or "index".
  std::string key;
  // For when too few are paired: how the two differ, and what to do.
  std::string advice = {};
};

// Pairs poses by image name if both sides have names, else by time, else by index if that must be
// right.
Association Associate(const Trajectory& estimate, const Trajectory& truth);

}  // namespace ekfsfm
