#pragma once

#include "io/calibration/calibration.h"

namespace ekfsfm {

// One camera for all the shots, from a file that gives each image its own. Estimates of the same
// lens scatter a little, and their median serves. Throws if they are different lenses.
Calibration OneCameraFor(const Shots& shots, std::vector<Calibration> cameras, const Path& path);

// Which camera of a rig took the shots, from 0, by a folder such as image_2, cam1/data or right.
std::optional<int> RigCameraOf(const Shots& shots);

}  // namespace ekfsfm
