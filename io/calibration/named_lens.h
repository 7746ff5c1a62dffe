#pragma once

#include <map>

#include "io/calibration/calibration.h"
#include "io/calibration/camera_keys.h"

namespace ekfsfm {

// All that a file says of one camera.
using NamedLens = std::multimap<CameraKey, const Entry*>;

bool IsSphere(const NamedLens& lens);

// Throws for a value that is missing, contradicted or not supported, and warns of one that is not
// understood.
Calibration ToCalibration(const NamedLens& lens, const Path& path, const Shots& shots);

}  // namespace ekfsfm
