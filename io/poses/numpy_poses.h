#pragma once

#include "ekfsfm/io/trajectory.h"

namespace ekfsfm {

// LLFF's poses_bounds.npy, or an array of world-from-camera matrices.
Trajectory ParseNumpyPoses(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
