#pragma once

#include <Eigen/Core>

namespace ekfsfm {

// Holds a point that has no parallax yet. The error is in inverse distance, so infinity is only one
// sigma away, while a point that noise would pull up to the lens is held hard.
struct DistancePrior {
  DistancePrior(const Eigen::Vector3d& from_camera, double assumed_distance, double sigma = 1)
      : error((1 - assumed_distance / from_camera.norm()) / sigma),
        by_point((error - 1 / sigma) * from_camera / from_camera.squaredNorm()) {}

  double error;
  Eigen::Vector3d by_point;
};

// The Gauss-Newton normal equations of one point's position, with the views held.
struct PointEquations {
  // `error` is the pixel seen less the pixel projected, and `weight` its inverse variance.
  void Add(const Eigen::Matrix<double, 2, 3>& pixel_by_point, const Eigen::Vector2d& error,
           double weight) {
    const Eigen::Matrix<double, 3, 2> weighted = weight * pixel_by_point.transpose();
    information.noalias() += weighted * pixel_by_point;
    gradient.noalias() += weighted * error;
  }

  // L^-1, where the information is L L'. Zero if the position is not determined.
  [[nodiscard]] Eigen::Matrix3d InverseFactor() const {
    const Eigen::Matrix3d& m = information;
    const double a = 1 / std::sqrt(m(0, 0));
    const double l10 = m(1, 0) * a;
    const double l20 = m(2, 0) * a;
    const double b = 1 / std::sqrt(m(1, 1) - l10 * l10);
    const double l21 = (m(2, 1) - l20 * l10) * b;
    const double c = 1 / std::sqrt(m(2, 2) - l20 * l20 - l21 * l21);
    Eigen::Matrix3d inverse;
    inverse << a, 0, 0, -l10 * a * b, b, 0, (l21 * l10 * b - l20) * a * c, -l21 * b * c, c;
    return inverse.allFinite() ? inverse : Eigen::Matrix3d::Zero();
  }

  void Add(const DistancePrior& prior) {
    information.noalias() += prior.by_point * prior.by_point.transpose();
    gradient += prior.error * prior.by_point;
  }

  Eigen::Matrix3d information = Eigen::Matrix3d::Zero();
  Eigen::Vector3d gradient = Eigen::Vector3d::Zero();
};

}  // namespace ekfsfm
