#pragma once

#include <utility>

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

struct Association {
  // Indices into the estimate and into the truth, in the estimate's order.
  std::vector<std::pair<size_t, size_t>> pairs;
  // "name", "time" or "index".
  std::string key;
};

// Pairs poses by image name if both sides have names, else by time, else by index.
Association Associate(const Trajectory& estimate, const Trajectory& truth,
                      double max_time_difference = 0.01);

}  // namespace ekfsfm
