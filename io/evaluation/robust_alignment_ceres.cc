#include <ceres/autodiff_cost_function.h>
#include <ceres/loss_function.h>
#include <ceres/problem.h>
#include <ceres/rotation.h>
#include <ceres/solver.h>

#include "io/evaluation/robust_alignment.h"
#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

// The parameters of both residuals are a small change: rotation vector, shift and log scale.
struct PositionResidual {
  template <typename T>
  bool operator()(const T* change, T* residual) const {
    const Eigen::Matrix<T, 3, 1> point = from.cast<T>();
    ceres::AngleAxisRotatePoint(change, point.data(), residual);
    for (int i = 0; i < 3; ++i)
      residual[i] = (exp(change[6]) * residual[i] + change[3 + i] - to[i]) / sigma;
    return true;
  }

  Eigen::Vector3d from;
  Eigen::Vector3d to;
  double sigma;
};

// To first order in the change, which each round then folds in.
struct OrientationResidual {
  template <typename T>
  bool operator()(const T* change, T* residual) const {
    for (int i = 0; i < 3; ++i) residual[i] = (change[i] + error[i]) / sigma;
    return true;
  }

  Eigen::Vector3d error;
  double sigma;
};

Eigen::Vector3d MedianCentre(std::span<const Rigid3> poses) {
  Eigen::Vector3d middle;
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> values;
    for (const Rigid3& pose : poses) values.push_back(pose.Centre()[axis]);
    middle[axis] = Median(values);
  }
  return middle;
}

double MedianRadius(std::span<const Rigid3> poses, const Eigen::Vector3d& middle) {
  std::vector<double> distances;
  for (const Rigid3& pose : poses) distances.push_back((pose.Centre() - middle).norm());
  return std::max(Median(distances), 1e-12);
}

// From orientations and medians, so that neither a straight path nor a wild pose misleads it.
Similarity3 RoughAlignment(std::span<const Rigid3> estimate, std::span<const Rigid3> truth) {
  Eigen::Matrix3d sum = Eigen::Matrix3d::Zero();
  for (size_t i = 0; i < estimate.size(); ++i)
    sum += (truth[i].rotation.conjugate() * estimate[i].rotation).toRotationMatrix();
  const Eigen::Vector3d from = MedianCentre(estimate);
  const Eigen::Vector3d to = MedianCentre(truth);
  Similarity3 rough{MedianRadius(truth, to) / MedianRadius(estimate, from),
                    Eigen::Quaterniond(NearestRotation(sum))};
  rough.translation = to - rough * from;
  return rough;
}

Similarity3 AlignCentres(std::span<const Rigid3> estimate, std::span<const Rigid3> truth) {
  std::array<std::vector<Eigen::Vector3d>, 2> centres;
  for (size_t i = 0; i < estimate.size(); ++i) {
    centres[0].push_back(estimate[i].Centre());
    centres[1].push_back(truth[i].Centre());
  }
  return AlignPoints(centres[0], centres[1], Scale::kFree);
}

}  // namespace

bool HasRobustAlignment() { return true; }

Similarity3 AlignRobustly(std::span<const Rigid3> estimate, std::span<const Rigid3> truth,
                          bool fits_orientations) {
  constexpr int kRounds = 6;
  const Eigen::Vector3d pivot = MedianCentre(truth);
  const double size = MedianRadius(truth, pivot);
  Similarity3 alignment =
      fits_orientations ? RoughAlignment(estimate, truth) : AlignCentres(estimate, truth);
  for (int round = 0; round < kRounds; ++round) {
    std::vector<Vector6d> errors;
    std::vector<double> distances;
    std::vector<double> angles;
    for (size_t i = 0; i < estimate.size(); ++i) {
      errors.push_back(PoseDifference(alignment.MoveCamera(estimate[i]), truth[i]));
      distances.push_back(errors.back().head<3>().norm());
      angles.push_back(errors.back().tail<3>().norm());
    }
    // Each kind of error is measured against its own median, which makes the two comparable.
    const double position_sigma = Median(distances) + 1e-9 * size;
    const double angle_sigma = Median(angles) + 1e-9;

    Eigen::Matrix<double, 7, 1> change = Eigen::Matrix<double, 7, 1>::Zero();
    ceres::Problem problem;
    for (size_t i = 0; i < estimate.size(); ++i) {
      const Eigen::Vector3d target = truth[i].Centre() - pivot;
      problem.AddResidualBlock(
          new ceres::AutoDiffCostFunction<PositionResidual, 3, 7>(
              new PositionResidual{target + errors[i].head<3>(), target, position_sigma}),
          new ceres::CauchyLoss(2), change.data());
      if (!fits_orientations) continue;
      problem.AddResidualBlock(new ceres::AutoDiffCostFunction<OrientationResidual, 3, 7>(
                                   new OrientationResidual{errors[i].tail<3>(), angle_sigma}),
                               new ceres::CauchyLoss(2), change.data());
    }
    ceres::Solver::Options options;
    options.linear_solver_type = ceres::DENSE_QR;
    options.logging_type = ceres::SILENT;
    ceres::Solver::Summary summary;
    ceres::Solve(options, &problem, &summary);
    alignment = Similarity3{std::exp(change[6]), ExpRotation(change.head<3>()),
                            pivot + change.segment<3>(3)} *
                Similarity3{.translation = -pivot} * alignment;
  }
  return alignment;
}

}  // namespace ekfsfm
