#pragma once

#include <span>
#include <vector>

#include "pose/filter/pose_filter.h"
#include "pose/inertial/inertial_state.h"

namespace ekfsfm {

// The Rauch-Tung-Striebel pass over consecutive steps. Nothing is carried back across a restart.
// With an IMU, `inertial` has an entry for each step.
std::vector<PoseEstimate> SmoothBackwards(std::span<const FilterStep> steps,
                                          std::vector<InertialStep> inertial = {});

}  // namespace ekfsfm
