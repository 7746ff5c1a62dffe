#pragma once

#include "pose/similarity.h"

namespace ekfsfm {

// Whether this build has Ceres, without which AlignRobustly throws std::runtime_error.
bool HasRobustAlignment();

// The truth_from_estimate that fits both positions and orientations under a Cauchy loss.
Similarity3 AlignRobustly(std::span<const Rigid3> estimate, std::span<const Rigid3> truth);

}  // namespace ekfsfm
