#include "pose/single_view/least_squares_pose.h"

#include <Eigen/Cholesky>

#include "pose/rotation.h"

namespace ekfsfm {

Rigid3 RefinePose(std::span<const Correspondence> matches, const Camera& camera,
                  const Rigid3& start) {
  constexpr int kMaxSteps = 20;
  Rigid3 pose = start;
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    const Eigen::Matrix3d rotation = pose.rotation.toRotationMatrix();
    const Eigen::Vector3d centre = pose.Centre();
    Matrix6d information = Matrix6d::Zero();
    Vector6d gradient = Vector6d::Zero();
    for (const Correspondence& match : matches) {
      const Eigen::Vector3d in_cam = rotation * (match.point - centre);
      if (!(camera.Depth(in_cam) > 0)) continue;
      const Eigen::Matrix<double, 6, 2> jacobian =
          PixelByPose(camera.ProjectJacobian(in_cam) * rotation, match.point - centre).transpose() /
          match.sigma;
      information.noalias() += jacobian * jacobian.transpose();
      gradient.noalias() += jacobian * (camera.Residual(match.pixel, in_cam) / match.sigma);
    }
    const Eigen::LLT<Matrix6d> factor(information);
    const Vector6d step = factor.solve(gradient);
    if (factor.info() != Eigen::Success || !step.allFinite()) break;
    pose = MovePose(pose, step);
    if (step.dot(gradient) < 1e-6) break;
  }
  return pose;
}

}  // namespace ekfsfm
