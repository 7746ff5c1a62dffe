#pragma once

#include "io/evaluation/trajectory.h"
#include "io/file.h"

namespace ekfsfm {

// A Middlebury, KITTI or TUM file, told apart by its rows.
Trajectory ParseTrajectory(std::string_view bytes, const Path& path);

// Those, a folder of Strecha .camera files, a COLMAP model, or a folder of our own results. An
// rgb.txt beside a TUM file lends its poses their image names.
Trajectory ReadTrajectory(const Path& path);

}  // namespace ekfsfm
