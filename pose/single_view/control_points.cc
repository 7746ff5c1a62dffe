#include "pose/single_view/control_points.h"

#include <Eigen/Eigenvalues>

namespace ekfsfm {

SymmetricEigen::SymmetricEigen(const Eigen::MatrixXd& matrix) {
  const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd> solver(matrix);
  values = solver.eigenvalues();
  vectors = solver.eigenvectors();
}

PrincipalAxes::PrincipalAxes(std::span<const Correspondence> matches) {
  const auto count = static_cast<double>(matches.size());
  for (const Correspondence& match : matches) centroid += match.point / count;
  Eigen::Matrix3d scatter = Eigen::Matrix3d::Zero();
  for (const Correspondence& match : matches) {
    scatter.noalias() += (match.point - centroid) * (match.point - centroid).transpose();
  }
  const SymmetricEigen eigen(scatter / count);
  axes.col(0) = eigen.vectors.col(2);
  axes.col(1) = eigen.vectors.col(1);
  axes.col(2) = axes.col(0).cross(axes.col(1));
  extents = eigen.values.reverse().cwiseMax(0).cwiseSqrt();
}

ControlPoints::ControlPoints(std::span<const Correspondence> matches, const Camera& camera,
                             const PrincipalAxes& shape)
    : world{shape.centroid},
      weights(Eigen::Matrix4Xd::Zero(4, std::ssize(matches))),
      image(2, std::ssize(matches)) {
  const int dimensions = shape.IsPlanar() ? 2 : 3;
  for (int axis = 0; axis < dimensions; ++axis) {
    world.emplace_back(shape.centroid + shape.extents[axis] * shape.axes.col(axis));
  }
  for (Eigen::Index i = 0; i < weights.cols(); ++i) {
    const Eigen::Vector3d local = shape.axes.transpose() * (matches[i].point - shape.centroid);
    for (int axis = 0; axis < dimensions; ++axis) {
      weights(axis + 1, i) = local[axis] / shape.extents[axis];
    }
    weights(0, i) = 1 - weights.col(i).sum();
    image.col(i) = camera.Unproject(matches[i].pixel).head<2>();
  }
}

Eigen::MatrixXd ControlPoints::Normal(const Eigen::VectorXd& match_weights) const {
  // A match adds (a a') kron [1 0 -u; 0 1 -v; -u -v u^2+v^2], which has four distinct factors.
  std::array<Eigen::Matrix4d, 4> sums;
  sums.fill(Eigen::Matrix4d::Zero());
  for (Eigen::Index i = 0; i < weights.cols(); ++i) {
    const Eigen::Matrix4d outer = match_weights[i] * weights.col(i) * weights.col(i).transpose();
    sums[0] += outer;
    sums[1] -= image(0, i) * outer;
    sums[2] -= image(1, i) * outer;
    sums[3] += image.col(i).squaredNorm() * outer;
  }
  const Eigen::Index count = std::ssize(world);
  Eigen::MatrixXd normal(3 * count, 3 * count);
  for (Eigen::Index j = 0; j < count; ++j) {
    for (Eigen::Index k = 0; k < count; ++k) {
      normal.block<3, 3>(3 * j, 3 * k) << sums[0](j, k), 0, sums[1](j, k), 0, sums[0](j, k),
          sums[2](j, k), sums[1](j, k), sums[2](j, k), sums[3](j, k);
    }
  }
  return normal;
}

std::vector<Eigen::Vector3d> ControlPoints::Unstack(const Eigen::VectorXd& stacked) {
  const double sign = stacked[2] < 0 ? -1 : 1;
  std::vector<Eigen::Vector3d> points;
  for (Eigen::Index i = 0; i < stacked.size(); i += 3) {
    points.emplace_back(sign * stacked.segment<3>(i));
  }
  return points;
}

}  // namespace ekfsfm
