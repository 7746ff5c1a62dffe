#pragma once

#include <optional>
#include <string>
#include <vector>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// A pose with whatever its source says of the frame that it belongs to.
struct StampedPose {
  Rigid3 cam_from_world;
  std::string name = {};
  std::optional<double> time = {};
  // The frame's place in its whole sequence, from 0.
  std::optional<int> index = {};
};

using Trajectory = std::vector<StampedPose>;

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
