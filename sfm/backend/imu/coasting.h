#pragma once

#include "sfm/backend/imu/gyro_alignment.h"

namespace ekfsfm {

// Runs the inertial filter and its smoother over a submap that is upright and in metres. Frames
// without a pose get the result, where it is of use. No later step may adjust the map.
void CoastLeftovers(Map& map, int submap, const ImuLog& log, const ImuCalibration& calibration);

}  // namespace ekfsfm
