#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// A Middlebury, KITTI or TUM file, told apart by its rows.
Trajectory ParseTrajectory(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
