#pragma once

#include "io/poses/trajectory_reader.h"

namespace ekfsfm {

// If the poses are from a sensor's data.csv in EuRoC's layout, moves them to the camera whose
// folder is `images`, or else to cam0. Warns if the files do not say how.
void CarryToCamera(const Path& file, const Path& images, PoseFile& read);

}  // namespace ekfsfm
