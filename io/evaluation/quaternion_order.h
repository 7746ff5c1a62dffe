#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// Evaluate() for poses from files, which need not say whether w comes first. If the orientations
// are far off, and agree once one side has it at the other end, that is taken, with a warning.
Evaluation EvaluateInEitherOrder(const Trajectory& estimate, const Trajectory& truth,
                                 Alignment alignment, std::vector<std::string>& warnings);

}  // namespace ekfsfm
