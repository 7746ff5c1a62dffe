#pragma once

#include <span>

#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

enum class Scale { kFixed, kFree };

// Minimises the sum of |to - S from|^2 (Umeyama, 1991).
Similarity3 AlignPoints(std::span<const Eigen::Vector3d> from, std::span<const Eigen::Vector3d> to,
                        Scale scale);

// How a world has changed, from the cam_from_world that the same cameras have in both. The turn is
// from the orientations, since the centres may lie on a line.
Similarity3 AlignPoses(std::span<const Rigid3> from, std::span<const Rigid3> to);

// How points lie about their mean.
struct Spread {
  explicit Spread(std::span<const Eigen::Vector3d> points);

  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  // The RMS along each of the main axes, the least first, and those axes as columns.
  Eigen::Vector3d sizes;
  Eigen::Matrix3d axes;
};

}  // namespace ekfsfm
