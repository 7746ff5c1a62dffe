#pragma once

#include "io/poses/trajectory_reader.h"

namespace ekfsfm {

// The matrix that a document has under a title such as "cam0.T_cam_imu". Nothing if it has none, or
// is no file. Throws FileError if the matrix is no rigid motion.
std::optional<Rigid3> ReadTransform(const Path& file, const std::string& title);

// If the poses are from a sensor's data.csv in EuRoC's layout, moves them to the camera whose
// folder is `images`, or else to cam0. Warns if the files do not say how.
void CarryToCamera(const Path& file, const Path& images, PoseFile& read);

}  // namespace ekfsfm
