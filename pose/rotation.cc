#include "pose/rotation.h"

#include <Eigen/SVD>

namespace ekfsfm {
namespace {

// Radians below which the series replace quotients that tend to 0/0.
constexpr double kSeriesAngle = 1e-4;

}  // namespace

Eigen::Quaterniond ExpRotation(const Eigen::Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  const double gain = angle < kSeriesAngle ? 0.5 - angle * angle / 48 : std::sin(angle / 2) / angle;
  const Eigen::Vector3d imaginary = gain * rotation_vector;
  return {std::cos(angle / 2), imaginary.x(), imaginary.y(), imaginary.z()};
}

Eigen::Vector3d LogRotation(const Eigen::Quaterniond& rotation) {
  const Eigen::AngleAxisd turn(rotation);
  return turn.angle() * turn.axis();
}

Eigen::Quaterniond RotationBetween(const Eigen::Vector3d& from, const Eigen::Vector3d& to) {
  const Eigen::Vector3d across = from.normalized().cross(to.normalized());
  // Between opposite directions, any axis across them will do.
  const Eigen::Vector3d axis = across.norm() > 1e-10 ? across.normalized() : from.unitOrthogonal();
  return ExpRotation(AngleBetween(from, to) * axis);
}

Eigen::Matrix3d LeftJacobian(const Eigen::Vector3d& rotation_vector) {
  const double angle = rotation_vector.norm();
  const bool small = angle < kSeriesAngle;
  const double first = small ? 0.5 : (1 - std::cos(angle)) / Square(angle);
  const double second = small ? 1.0 / 6 : (angle - std::sin(angle)) / (angle * Square(angle));
  const Eigen::Matrix3d cross = Skew(rotation_vector);
  return Eigen::Matrix3d::Identity() + first * cross + second * cross * cross;
}

Eigen::Matrix3d NearestRotation(const Eigen::Matrix3d& matrix) {
  if (!matrix.allFinite()) return Eigen::Matrix3d::Identity();
  const Eigen::JacobiSVD<Eigen::Matrix3d> svd(matrix, Eigen::ComputeFullU | Eigen::ComputeFullV);
  Eigen::Matrix3d left = svd.matrixU();
  if (left.determinant() * svd.matrixV().determinant() < 0) left.col(2) *= -1;
  return left * svd.matrixV().transpose();
}

Rigid3 MovePose(const Rigid3& cam_from_world, const Vector6d& error) {
  return Rigid3::FromCentre((cam_from_world.rotation * ExpRotation(-error.tail<3>())).normalized(),
                            cam_from_world.Centre() + error.head<3>());
}

Vector6d PoseDifference(const Rigid3& to, const Rigid3& from) {
  Vector6d error;
  error << to.Centre() - from.Centre(), LogRotation(to.rotation.conjugate() * from.rotation);
  return error;
}

}  // namespace ekfsfm
