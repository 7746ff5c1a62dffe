#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// The paper's errors, as FrameError has them: in degrees, and in percent.
double PaperRotationError(const Rigid3& estimate, const Rigid3& truth);
double PaperTranslationError(const Rigid3& estimate, const Rigid3& truth);

// A total station or a GPS receiver gives positions alone, and then all the rotations are the same.
bool HasOrientations(const Trajectory& poses);

}  // namespace ekfsfm
