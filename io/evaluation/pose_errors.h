#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// The paper's errors, as FrameError has them: in degrees, and in percent.
double PaperRotationError(const Rigid3& estimate, const Rigid3& truth);
double PaperTranslationError(const Rigid3& estimate, const Rigid3& truth);

// A total station or a GPS receiver gives positions alone, and then all the rotations are the same.
bool HasOrientations(const Trajectory& poses);

// Evaluate() for poses from files, which need not say whether w comes first. If the orientations
// are far off, and agree once one side has it at the other end, that is taken, with a warning.
Evaluation EvaluateInEitherOrder(const Trajectory& estimate, const Trajectory& truth,
                                 Alignment alignment, std::vector<std::string>& warnings);

}  // namespace ekfsfm
