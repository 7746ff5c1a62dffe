#pragma once

#include <span>
#include <vector>

#include "pose/filter/pose_filter.h"

namespace ekfsfm {

// The Rauch-Tung-Striebel pass over consecutive steps. Nothing is carried back across a restart.
std::vector<PoseEstimate> SmoothBackwards(std::span<const FilterStep> steps);

}  // namespace ekfsfm
