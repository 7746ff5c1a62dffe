#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/text/text_table.h"

namespace ekfsfm {

bool NamesAQuaternion(const TextTable& table);

// A time, a position and perhaps a quaternion in each row, world-from-camera. The columns are the
// header's, or else TUM's, or EuRoC's and VINS's with w first. Without a quaternion, every rotation
// is the identity.
Trajectory PosesFromQuaternions(const TextTable& table);

}  // namespace ekfsfm
