#pragma once

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// The group of the frames that `camera` is for. If it is `unknown`, it is only where to start.
CameraGroup UsualGroup(const Camera& camera, bool unknown, const CalibrationOptions& options);

// The group that a frame belongs to, which is added if there is none. A new one starts from the
// closest in kind, or from its own tag, and is estimated even if the usual one is known,
// unless the tag gives its calibration.
int GroupFor(const Eigen::Vector2i& size, const CameraTag& tag, const CalibrationOptions& options,
             Map& map);

// Gives a group another kind of lens, whose distortion is again expected to be small.
void ChangeLens(const Camera& camera, CameraGroup& group);

// Lets adjustments change these of its parameters too.
void FreeLens(const LensSet& lens, const CalibrationOptions& options, CameraGroup& group);

}  // namespace ekfsfm
