#pragma once

#include <Eigen/Core>
#include <cstdint>

namespace ekfsfm {

// A world point and where one image shows it.
struct Correspondence {
  Eigen::Vector3d point = Eigen::Vector3d::Zero();
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  // The same in every frame, so that the filter can learn this point's noise. Negative for none.
  std::int64_t point_id = -1;
  // Pixels. The default filter learns the overall level, so only ratios between points matter.
  double sigma = 1;
  // What errors of `sigma` pixels have left in a point that was itself estimated.
  Eigen::Matrix3d point_covariance = Eigen::Matrix3d::Zero();
  // Of a rig: 0 for the first camera, and from 1 for the further ones in their order.
  int camera = 0;
};

}  // namespace ekfsfm
