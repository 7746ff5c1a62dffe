#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/text/text_table.h"

namespace ekfsfm {

// Told apart by their header and rows: quaternions, matrices in one line or in several, or
// Middlebury's.
Trajectory PosesFromTable(const TextTable& table);

// The cam_from_world of a file for one frame: a matrix, or Strecha's .camera. Nothing if the file
// marks the frame as lost.
std::optional<Rigid3> PoseFromFrameFile(const TextTable& table);

}  // namespace ekfsfm
