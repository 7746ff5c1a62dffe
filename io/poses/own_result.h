#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// If the poses are from a trajectory of our own result, gives them what its summary.json knows and
// the file cannot hold: each one's index, its time, and the sequence's length.
void StampFromSummary(const Path& file, Trajectory& poses);

}  // namespace ekfsfm
