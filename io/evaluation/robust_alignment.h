#pragma once

#include <span>

#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

// Whether this build has Ceres, without which AlignRobustly throws std::runtime_error.
bool HasRobustAlignment();

// The truth_from_estimate that fits both positions and orientations under a Cauchy loss.
Similarity3 AlignRobustly(std::span<const Rigid3> estimate, std::span<const Rigid3> truth,
                          bool fits_orientations);

// Throws that error at once, so that it need not come after long work.
inline void RequireRobustAlignment() {
  if (!HasRobustAlignment()) AlignRobustly({}, {}, true);
}

}  // namespace ekfsfm
