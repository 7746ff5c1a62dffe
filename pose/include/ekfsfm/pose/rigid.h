#pragma once

#include <Eigen/Core>
#include <Eigen/Geometry>

namespace ekfsfm {

using Vector6d = Eigen::Matrix<double, 6, 1>;
using Matrix6d = Eigen::Matrix<double, 6, 6>;

// A rotation followed by a translation, named by its frames: c_from_a = c_from_b * b_from_a.
struct Rigid3 {
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  // The cam_from_world of a camera that stands at `centre` in the world.
  static Rigid3 FromCentre(const Eigen::Quaterniond& rotation, const Eigen::Vector3d& centre) {
    return {rotation, -(rotation * centre)};
  }

  // For cam_from_world, where the camera stands in the world.
  [[nodiscard]] Eigen::Vector3d Centre() const { return -(rotation.conjugate() * translation); }

  [[nodiscard]] Rigid3 Inverse() const { return {rotation.conjugate(), Centre()}; }

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const {
    return rotation * point + translation;
  }

  Rigid3 operator*(const Rigid3& other) const {
    return {(rotation * other.rotation).normalized(), *this * other.translation};
  }
};

}  // namespace ekfsfm
