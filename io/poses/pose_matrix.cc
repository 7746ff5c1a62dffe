#include "io/poses/pose_matrix.h"

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Files round their matrices, so this takes the nearest rotation.
std::optional<Rigid3> NearestRigid(const Eigen::Matrix3d& matrix,
                                   const Eigen::Vector3d& translation) {
  if (!(matrix.cwiseAbs().sum() < 9) || !translation.allFinite()) return std::nullopt;
  const Eigen::Matrix3d rotation = NearestRotation(matrix);
  if (!((rotation - matrix).norm() < 0.05)) return std::nullopt;
  return Rigid3{Eigen::Quaterniond(rotation).normalized(), translation};
}

}  // namespace

std::optional<Rigid3> RigidFromMatrix(std::span<const double> values) {
  if (values.size() != 12 && values.size() != 16) return std::nullopt;
  Eigen::Matrix<double, 4, 4, Eigen::RowMajor> matrix = Eigen::Matrix4d::Identity();
  std::copy(values.begin(), values.end(), matrix.data());
  const auto ends_rightly = [&] {
    return (matrix.row(3) - Eigen::RowVector4d::UnitW()).norm() < 1e-3;
  };
  if (!ends_rightly()) matrix.transposeInPlace();
  if (!ends_rightly()) return std::nullopt;
  return NearestRigid(matrix.topLeftCorner<3, 3>(), matrix.topRightCorner<3, 1>());
}

std::optional<Rigid3> RigidFromParts(std::span<const double> rotation,
                                     std::span<const double> translation) {
  return NearestRigid(Eigen::Matrix3d(rotation.data()).transpose(),
                      Eigen::Vector3d(translation.data()));
}

}  // namespace ekfsfm
