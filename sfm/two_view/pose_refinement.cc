#include "sfm/two_view/pose_refinement.h"

#include <Eigen/Cholesky>
#include <utility>

namespace ekfsfm {
namespace {

// In the translation, and then a rotation vector applied on the left.
struct SampsonEquations {
  SampsonEquations(const Rigid3& pose, std::span<const BearingPair> matches) {
    // A start may be this much further off than an inlier.
    constexpr double kReach = Square(4 * kMaxPairError);
    const Eigen::Matrix3d rotation = pose.rotation.toRotationMatrix();
    const Eigen::Vector3d& t = pose.translation;
    // Of the terms whose logarithms are yet to be added.
    double product = 1;
    for (const auto& [first, second] : matches) {
      const Eigen::Vector3d turned = rotation * first.ray;
      const Eigen::Vector3d in_second = t.cross(turned);
      const Eigen::Vector3d in_first = rotation.transpose() * second.ray.cross(t);
      const Eigen::Vector3d slack_first = first.covariance * in_first;
      const Eigen::Vector3d slack_second = second.covariance * in_second;
      const double variance = in_first.dot(slack_first) + in_second.dot(slack_second);
      const double error = second.ray.dot(in_second);
      const double squared = Square(error) / variance;
      product *= 1 + (squared < kReach ? squared : kReach);
      if (product > 1e100) cost += std::log(std::exchange(product, 1));
      if (!(squared < kReach)) continue;
      // At the rays that fit exactly, the variance's own change drops out.
      const Eigen::Vector3d one = turned - error / variance * (rotation * slack_first);
      const Eigen::Vector3d other = second.ray - error / variance * slack_second;
      Vector6d slope;
      slope << one.cross(other), one.cross(other.cross(t));
      const double weight = 1 / (variance * (1 + squared));
      normal.noalias() += weight * slope * slope.transpose();
      right -= weight * error * slope;
    }
    cost += std::log(product);
    // The length is held, and a direction that nothing shows is known to a radian.
    normal.topLeftCorner<3, 3>() += normal.trace() * t * t.transpose();
    normal.diagonal().array() += 1;
  }

  Matrix6d normal = Matrix6d::Zero();
  Vector6d right = Vector6d::Zero();
  double cost = 0;
};

}  // namespace

PairFit RefineRelativePose(const Rigid3& start, std::span<const BearingPair> matches,
                           int max_iterations) {
  constexpr double kTolerance = 2e-3;
  Rigid3 pose{start.rotation, start.translation.isZero(0) ? Eigen::Vector3d::UnitX().eval()
                                                          : start.translation.normalized()};
  SampsonEquations equations(pose, matches);
  double share = 1;
  for (int iteration = 0; iteration < max_iterations; ++iteration) {
    const Vector6d step = share * equations.normal.llt().solve(equations.right);
    if (!(step.dot(equations.right) > kTolerance * equations.cost)) break;
    const Rigid3 moved{(ExpRotation(step.tail<3>()) * pose.rotation).normalized(),
                       (pose.translation + step.head<3>()).normalized()};
    const SampsonEquations there(moved, matches);
    share = there.cost < equations.cost ? 1 : share / 3;
    if (share < 1) continue;
    pose = moved;
    equations = there;
  }
  const Rigid3 opposite{pose.rotation, -pose.translation};
  return std::ranges::max(PairFit{pose, SumExplained(pose, matches)},
                          PairFit{opposite, SumExplained(opposite, matches)}, {},
                          &PairFit::explained);
}

Matrix6d CovarianceOfRelativePose(const Rigid3& second_from_first,
                                  std::span<const BearingPair> matches) {
  return SampsonEquations(second_from_first, matches).normal.llt().solve(Matrix6d::Identity());
}

}  // namespace ekfsfm
