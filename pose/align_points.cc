#include "pose/align_points.h"

#include <Eigen/Eigenvalues>
#include <cmath>

#include "pose/rotation.h"

namespace ekfsfm {

Similarity3 AlignPoints(std::span<const Eigen::Vector3d> from, std::span<const Eigen::Vector3d> to,
                        Scale scale) {
  Eigen::Vector3d from_mean = Eigen::Vector3d::Zero();
  Eigen::Vector3d to_mean = Eigen::Vector3d::Zero();
  for (size_t i = 0; i < from.size(); ++i) {
    from_mean += from[i];
    to_mean += to[i];
  }
  from_mean /= static_cast<double>(from.size());
  to_mean /= static_cast<double>(from.size());

  Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
  double spread = 0;
  for (size_t i = 0; i < from.size(); ++i) {
    correlation.noalias() += (to[i] - to_mean) * (from[i] - from_mean).transpose();
    spread += (from[i] - from_mean).squaredNorm();
  }
  const Eigen::Matrix3d rotation = NearestRotation(correlation);
  const double factor =
      scale == Scale::kFree && spread > 0 ? rotation.cwiseProduct(correlation).sum() / spread : 1;
  return {factor, Eigen::Quaterniond(rotation), to_mean - factor * rotation * from_mean};
}

Similarity3 AlignPoses(std::span<const Rigid3> from, std::span<const Rigid3> to) {
  const auto turn_at = [&](size_t i) { return to[i].rotation.conjugate() * from[i].rotation; };
  const auto count = static_cast<double>(from.size());
  Eigen::Vector3d middle_to = Eigen::Vector3d::Zero();
  Eigen::Vector3d middle_from = Eigen::Vector3d::Zero();
  Eigen::Vector3d turn = Eigen::Vector3d::Zero();
  for (size_t i = 0; i < from.size(); ++i) {
    middle_to += to[i].Centre() / count;
    middle_from += from[i].Centre() / count;
    turn += LogRotation(turn_at(i) * turn_at(0).conjugate()) / count;
  }
  double spread_to = 0;
  double spread_from = 0;
  for (size_t i = 0; i < from.size(); ++i) {
    spread_to += (to[i].Centre() - middle_to).squaredNorm();
    spread_from += (from[i].Centre() - middle_from).squaredNorm();
  }
  Similarity3 moved{spread_to * spread_from > 0 ? std::sqrt(spread_to / spread_from) : 1,
                    ExpRotation(turn) * turn_at(0)};
  moved.translation = middle_to - moved * middle_from;
  return moved;
}

Spread::Spread(std::span<const Eigen::Vector3d> points) {
  const auto count = static_cast<double>(points.size());
  for (const Eigen::Vector3d& point : points) mean += point / count;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  for (const Eigen::Vector3d& point : points)
    moments += (point - mean) * (point - mean).transpose() / count;
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  solver.computeDirect(moments);
  sizes = solver.eigenvalues().cwiseMax(0).cwiseSqrt();
  axes = solver.eigenvectors();
}

}  // namespace ekfsfm
