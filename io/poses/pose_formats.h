#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/base/json.h"
#include "io/text/text_table.h"

// The forms that a trajectory may have, each read by a file of its own.
namespace ekfsfm {

// LLFF's poses_bounds.npy, or an array of world-from-camera matrices.
Trajectory ParseNumpyPoses(std::string_view bytes, const Path& path);

// If the poses are from a trajectory of our own result, gives them what its summary.json knows and
// the file cannot hold: each one's index, its time, and the sequence's length.
void StampFromSummary(const Path& file, Trajectory& poses);

// Told apart by their header and rows: quaternions, matrices in one line or in several, or
// Middlebury's.
Trajectory PosesFromTable(const TextTable& table);

// The cam_from_world of a file for one frame: a matrix, or Strecha's .camera. Nothing if the file
// marks the frame as lost.
std::optional<Rigid3> PoseFromFrameFile(const TextTable& table);

bool NamesAQuaternion(const TextTable& table);

// A time, a position and perhaps a quaternion in each row, world-from-camera. The columns are the
// header's, or else TUM's, or EuRoC's and VINS's with w first. Without a quaternion, every rotation
// is the identity.
Trajectory PosesFromQuaternions(const TextTable& table);

// Of one of the frames of a summary.json. Throws Json::exception.
std::optional<int> IndexInSummary(const Json& frame, bool has_times);

}  // namespace ekfsfm
