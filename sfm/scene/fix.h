#pragma once

#include <Eigen/Core>
#include <cmath>
#include <optional>

namespace ekfsfm {

// Where GPS had the camera.
struct Fix {
  // East, north and up from the capture's origin, in metres.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  // On each axis, as the receiver states or is likely to have it.
  double horizontal_sigma = 1;
  double vertical_sigma = 1;
  // In seconds, by any one clock. Fixes that are close in time share their error.
  std::optional<double> time = {};
  // It leaps off the path of the fixes around it, so it alone must not overrule the images.
  bool is_stray = false;

  // Over the ground, since heights are the less certain.
  [[nodiscard]] double DistanceTo(const Fix& other) const {
    return (position - other.position).head<2>().norm();
  }
  // What that distance may be off by.
  [[nodiscard]] double SlackTo(const Fix& other) const {
    return 3 * std::hypot(horizontal_sigma, other.horizontal_sigma);
  }
};

}  // namespace ekfsfm
