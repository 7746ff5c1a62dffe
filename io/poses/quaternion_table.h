#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/text/text_table.h"

namespace ekfsfm {

bool NamesAQuaternion(const TextTable& table);

// A time, a position and a quaternion in each row, world-from-camera. The columns are the header's,
// or else TUM's, or EuRoC's with w first in a data.csv or in rows of 17.
Trajectory PosesFromQuaternions(const TextTable& table);

}  // namespace ekfsfm
