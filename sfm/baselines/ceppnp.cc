#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "sfm/baselines/baselines.h"

namespace ekfsfm {
namespace {

// The gradient of the Sampson error at x is this matrix times x (the fundamental numerical
// scheme). A match's algebraic error has the variance (sigma * depth)^2.
Eigen::MatrixXd SampsonMatrix(std::span<const Correspondence> matches, const ControlPoints& control,
                              const Eigen::VectorXd& stacked) {
  const Eigen::Index count = std::ssize(control.world);
  Eigen::Matrix<double, 3, 4> in_cam = Eigen::Matrix<double, 3, 4>::Zero();
  in_cam.leftCols(count) = stacked.reshaped(3, count);
  Eigen::VectorXd weights(std::ssize(matches));
  Eigen::Matrix4d by_depth = Eigen::Matrix4d::Zero();
  for (Eigen::Index i = 0; i < weights.size(); ++i) {
    const Eigen::Vector3d point = in_cam * control.weights.col(i);
    weights[i] = 1 / Square(matches[i].sigma * point.z());
    const double error = (point.head<2>() / point.z() - control.image.col(i)).squaredNorm();
    by_depth += weights[i] * error * control.weights.col(i) * control.weights.col(i).transpose();
  }
  Eigen::MatrixXd matrix = control.Normal(weights);
  for (Eigen::Index j = 0; j < count; ++j) {
    for (Eigen::Index k = 0; k < count; ++k) matrix(3 * j + 2, 3 * k + 2) -= by_depth(j, k);
  }
  return matrix;
}

}  // namespace

std::optional<Rigid3> SolveCeppnp(std::span<const Correspondence> matches, const Camera& camera) {
  constexpr int kMaxSampsonSteps = 6;
  constexpr int kMaxProcrustesSteps = 30;
  if (matches.size() < 6) return std::nullopt;
  const PrincipalAxes shape(matches);
  if (shape.IsCollinear()) return std::nullopt;
  const ControlPoints control(matches, camera, shape);

  Eigen::MatrixXd vectors =
      SymmetricEigen(control.Normal(Eigen::VectorXd::Ones(std::ssize(matches)))).vectors;
  for (int step = 0; step < kMaxSampsonSteps; ++step) {
    const Eigen::VectorXd before = vectors.col(0);
    const Eigen::MatrixXd matrix = SampsonMatrix(matches, control, before);
    if (!matrix.allFinite()) break;
    vectors = SymmetricEigen(matrix).vectors;
    if (std::abs(before.dot(vectors.col(0))) > 1 - 1e-8) break;
  }

  const Eigen::MatrixXd kernel = vectors.leftCols(4);
  Eigen::VectorXd stacked = kernel.col(0);
  BestPose best(matches, camera);
  Rigid3 pose;
  for (int step = 0; step < kMaxProcrustesSteps; ++step) {
    const Similarity3 fit =
        AlignPoints(control.world, ControlPoints::Unstack(stacked), Scale::kFree);
    const double turn = fit.rotation.angularDistance(pose.rotation);
    pose = {fit.rotation, fit.translation / fit.scale};
    if (step > 0 && turn < 1e-6) break;
    for (Eigen::Index j = 0; j < std::ssize(control.world); ++j) {
      stacked.segment<3>(3 * j) = pose * control.world[j];
    }
    stacked = kernel * (kernel.transpose() * stacked);
  }
  best.Offer(pose);
  return best.Pose();
}

}  // namespace ekfsfm
