#pragma once

#include <Eigen/Core>

#include "pose/reprojection.h"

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
class PointEquations {
 public:
  void Add(const Reprojection& seen, double weight) {
    AddRow(seen.across, weight);
    AddRow(seen.down, weight);
  }
  void Add(const DistancePrior& prior) {
    AddRow({prior.error, prior.by_point.x(), prior.by_point.y(), prior.by_point.z()}, 1);
  }

  // By a share of the information's trace.
  void Damp(double share) {
    const double added = share * (xx_ + yy_ + zz_);
    xx_ += added;
    yy_ += added;
    zz_ += added;
  }

  [[nodiscard]] Eigen::Vector3d Gradient() const { return {x_, y_, z_}; }
  [[nodiscard]] Eigen::Matrix3d Information() const {
    return (Eigen::Matrix3d() << xx_, xy_, xz_, xy_, yy_, yz_, xz_, yz_, zz_).finished();
  }

  // The inverse of the information. Not finite if the position is not determined.
  [[nodiscard]] Eigen::Matrix3d Covariance() const {
    const double xx = yy_ * zz_ - yz_ * yz_;
    const double xy = xz_ * yz_ - xy_ * zz_;
    const double xz = xy_ * yz_ - xz_ * yy_;
    const double scale = 1 / (xx_ * xx + xy_ * xy + xz_ * xz);
    Eigen::Matrix3d inverse;
    inverse(0, 0) = scale * xx;
    inverse(1, 1) = scale * (xx_ * zz_ - xz_ * xz_);
    inverse(2, 2) = scale * (xx_ * yy_ - xy_ * xy_);
    inverse(0, 1) = inverse(1, 0) = scale * xy;
    inverse(0, 2) = inverse(2, 0) = scale * xz;
    inverse(1, 2) = inverse(2, 1) = scale * (xy_ * xz_ - xx_ * yz_);
    return inverse;
  }

  // L^-1, where the information is L L'. Zero if the position is not determined.
  [[nodiscard]] Eigen::Matrix3d InverseFactor() const {
    const double a = 1 / std::sqrt(xx_);
    const double l10 = xy_ * a;
    const double l20 = xz_ * a;
    const double b = 1 / std::sqrt(yy_ - l10 * l10);
    const double l21 = (yz_ - l20 * l10) * b;
    const double c = 1 / std::sqrt(zz_ - l20 * l20 - l21 * l21);
    Eigen::Matrix3d inverse = Eigen::Matrix3d::Zero();
    if (!std::isfinite(a + b + c)) return inverse;
    inverse(0, 0) = a;
    inverse(1, 1) = b;
    inverse(2, 2) = c;
    inverse(1, 0) = -l10 * a * b;
    inverse(2, 0) = (l21 * l10 * b - l20) * a * c;
    inverse(2, 1) = -l21 * b * c;
    return inverse;
  }

 private:
  void AddRow(const Reprojection::Row& row, double weight) {
    const auto& [error, x, y, z] = row;
    xx_ += weight * x * x;
    xy_ += weight * x * y;
    xz_ += weight * x * z;
    yy_ += weight * y * y;
    yz_ += weight * y * z;
    zz_ += weight * z * z;
    x_ += weight * x * error;
    y_ += weight * y * error;
    z_ += weight * z * error;
  }

  double xx_ = 0, xy_ = 0, xz_ = 0, yy_ = 0, yz_ = 0, zz_ = 0;
  double x_ = 0, y_ = 0, z_ = 0;
};

// In scalars, for a matrix whose entries have just been stored singly.
inline Eigen::Vector3d Times(const Eigen::Matrix3d& matrix, const Eigen::Vector3d& vector) {
  const auto row = [&](int i) {
    return matrix(i, 0) * vector.x() + matrix(i, 1) * vector.y() + matrix(i, 2) * vector.z();
  };
  return {row(0), row(1), row(2)};
}

}  // namespace ekfsfm
