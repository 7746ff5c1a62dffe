#pragma once

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// x -> scale * rotation * x + translation: how two monocular maps of one scene differ.
struct Similarity3 {
  double scale = 1;
  Eigen::Quaterniond rotation = Eigen::Quaterniond::Identity();
  Eigen::Vector3d translation = Eigen::Vector3d::Zero();

  static Similarity3 FromRigid(const Rigid3& rigid) {
    return {1, rigid.rotation, rigid.translation};
  }

  Eigen::Vector3d operator*(const Eigen::Vector3d& point) const {
    return scale * (rotation * point) + translation;
  }

  Similarity3 operator*(const Similarity3& other) const {
    return {scale * other.scale, (rotation * other.rotation).normalized(),
            *this * other.translation};
  }

  [[nodiscard]] Similarity3 Inverse() const {
    return {1 / scale, rotation.conjugate(), -(rotation.conjugate() * translation) / scale};
  }

  // For new_from_old, a camera's pose in the new world.
  [[nodiscard]] Rigid3 MoveCamera(const Rigid3& cam_from_old) const {
    return Rigid3::FromCentre((cam_from_old.rotation * rotation.conjugate()).normalized(),
                              *this * cam_from_old.Centre());
  }

  // The covariance of a pose error, in the new world.
  [[nodiscard]] Matrix6d MoveCovariance(const Matrix6d& covariance) const;
};

}  // namespace ekfsfm
