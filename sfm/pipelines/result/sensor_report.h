#pragma once

#include "sfm/backend/sensor_fusion.h"

namespace ekfsfm {

// Adds what the sensors settled, and warnings for what they did not, to the result that was
// concluded from the fused map. `imu` may be null.
void ReportSensors(const FusedMap& fused, const ImuFeed* imu, Reconstruction& result);

// For a result of the same frames that was made without the IMU, since `refused` could not use it.
void KeepRefusal(const ImuFit& refused, Reconstruction& result);

}  // namespace ekfsfm
