#pragma once

#include <cmath>
#include <numbers>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

constexpr double Radians(double degrees) { return degrees * std::numbers::pi / 180; }
constexpr double Degrees(double radians) { return radians * 180 / std::numbers::pi; }
constexpr double Square(double value) { return value * value; }

inline Eigen::Matrix3d Skew(const Eigen::Vector3d& v) {
  Eigen::Matrix3d cross;
  cross << 0, -v.z(), v.y(), v.z(), 0, -v.x(), -v.y(), v.x(), 0;
  return cross;
}

inline double AngleBetween(const Eigen::Vector3d& a, const Eigen::Vector3d& b) {
  return std::atan2(a.cross(b).norm(), a.dot(b));
}

Eigen::Quaterniond ExpRotation(const Eigen::Vector3d& rotation_vector);
Eigen::Vector3d LogRotation(const Eigen::Quaterniond& rotation);

// The least rotation that turns one direction into the other. Eigen's own brings an SVD into every
// file that calls it.
Eigen::Quaterniond RotationBetween(const Eigen::Vector3d& from, const Eigen::Vector3d& to);

// Exp(v + d) = Exp(LeftJacobian(v) d) Exp(v) to first order in d.
Eigen::Matrix3d LeftJacobian(const Eigen::Vector3d& rotation_vector);

// The rotation closest to `matrix` in the Frobenius norm.
Eigen::Matrix3d NearestRotation(const Eigen::Matrix3d& matrix);

// Every pose error is (centre, rotation vector) in world axes: the centre moves by the first three
// and world_from_cam is multiplied on the left by Exp of the last three.
Rigid3 MovePose(const Rigid3& cam_from_world, const Vector6d& error);

// The error for which MovePose(from, error) is `to`.
Vector6d PoseDifference(const Rigid3& to, const Rigid3& from);

// The derivative of a pixel by the pose error, from its derivative by the world point.
inline Eigen::Matrix<double, 2, 6> PixelByPose(const Eigen::Matrix<double, 2, 3>& pixel_by_point,
                                               const Eigen::Vector3d& centre_to_point) {
  Eigen::Matrix<double, 2, 6> jacobian;
  jacobian.leftCols<3>() = -pixel_by_point;
  jacobian.col(3) =
      pixel_by_point.col(1) * centre_to_point.z() - pixel_by_point.col(2) * centre_to_point.y();
  jacobian.col(4) =
      pixel_by_point.col(2) * centre_to_point.x() - pixel_by_point.col(0) * centre_to_point.z();
  jacobian.col(5) =
      pixel_by_point.col(0) * centre_to_point.y() - pixel_by_point.col(1) * centre_to_point.x();
  return jacobian;
}

}  // namespace ekfsfm
