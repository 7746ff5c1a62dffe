#pragma once

#include <algorithm>
#include <cmath>
#include <span>

#include "ekfsfm/io/trajectory.h"

// Rows where the tracker had lost its target. They hold their places until the rows are numbered.
namespace ekfsfm {

inline StampedPose Dropout() { return {{.translation = Eigen::Vector3d::Constant(NAN)}}; }
inline bool IsDropout(const StampedPose& pose) { return pose.cam_from_world.translation.hasNaN(); }

inline bool MarksADropout(std::span<const double> matrix) {
  return std::ranges::any_of(matrix, [](double value) { return !std::isfinite(value); });
}

}  // namespace ekfsfm
