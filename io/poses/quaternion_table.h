#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/text/text_table.h"

namespace ekfsfm {

bool NamesAQuaternion(const TextTable& table);

// A time, a position and a quaternion in each row, world-from-camera. The columns are the header's,
// or else TUM's, or EuRoC's with w first in rows of 17 or a data.csv of nanoseconds.
Trajectory PosesFromQuaternions(const TextTable& table);

}  // namespace ekfsfm
