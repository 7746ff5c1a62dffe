#pragma once

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// Takes back a zoom or a stabiliser that is no longer worth its price, if there is one. Keyframes
// with fewer than `min_points` have no say, and `loss_scale` is in sigmas.
bool SimplifyCameras(Map& map, int submap, const CalibrationOptions& options, int min_points,
                     double loss_scale);

}  // namespace ekfsfm
