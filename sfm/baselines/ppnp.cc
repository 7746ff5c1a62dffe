#include <Eigen/LU>

#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "sfm/baselines/baselines.h"

namespace ekfsfm {
namespace {

// PPnP alternates between the rotation, and the depths with the centre. The second half is linear
// in the rotation, so its sums over the points are taken once and a step costs the same for any n.
class ProcrustesSteps {
 public:
  ProcrustesSteps(std::span<const Correspondence> matches, const Camera& camera,
                  const Eigen::Vector3d& centroid)
      : centroid_(centroid) {
    Eigen::Matrix3d off_rays = Eigen::Matrix3d::Zero();
    Eigen::Matrix<double, 9, 3> by_translation = Eigen::Matrix<double, 9, 3>::Zero();
    for (const Correspondence& match : matches) {
      const Eigen::Vector3d ray = camera.Unproject(match.pixel);
      const Eigen::Vector3d point = match.point - centroid;
      const Eigen::Matrix3d unit_depth = ray * point.transpose();
      const Eigen::Matrix<double, 9, 1> flat = unit_depth.reshaped();
      const double inverse_length = 1 / ray.squaredNorm();
      unit_depth_correlation_ += unit_depth;
      off_rays += Eigen::Matrix3d::Identity() - inverse_length * ray * ray.transpose();
      by_translation.noalias() += (inverse_length * flat) * ray.transpose();
      correlation_by_rotation_.noalias() += (inverse_length * flat) * flat.transpose();
    }
    translation_by_rotation_ = off_rays.inverse() * by_translation.transpose();
    correlation_by_rotation_ += by_translation * translation_by_rotation_;
  }

  [[nodiscard]] Eigen::Matrix3d Start() const { return NearestRotation(unit_depth_correlation_); }

  [[nodiscard]] Rigid3 Converge(Eigen::Matrix3d rotation) const {
    constexpr int kMaxSteps = 3000;
    for (int step = 0; step < kMaxSteps; ++step) {
      const Eigen::Matrix<double, 9, 1> flat = correlation_by_rotation_ * rotation.reshaped();
      const Eigen::Matrix3d next = NearestRotation(flat.reshaped(3, 3));
      const double change = (next - rotation).norm();
      rotation = next;
      if (change < 1e-7) break;
    }
    return {Eigen::Quaterniond(rotation),
            translation_by_rotation_ * rotation.reshaped() - rotation * centroid_};
  }

 private:
  Eigen::Vector3d centroid_;
  Eigen::Matrix3d unit_depth_correlation_ = Eigen::Matrix3d::Zero();
  Eigen::Matrix<double, 9, 9> correlation_by_rotation_ = Eigen::Matrix<double, 9, 9>::Zero();
  Eigen::Matrix<double, 3, 9> translation_by_rotation_;
};

Eigen::Matrix3d Reflection(const Eigen::Vector3d& normal) {
  return Eigen::Matrix3d::Identity() - 2 * normal * normal.transpose();
}

}  // namespace

std::optional<Rigid3> SolvePpnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  const PrincipalAxes shape(matches);
  if (shape.IsCollinear()) return std::nullopt;
  const ProcrustesSteps steps(matches, camera, shape.centroid);
  const Rigid3 pose = steps.Converge(steps.Start());
  BestPose best(matches, camera);
  best.Offer(pose);
  if (shape.IsPlanar()) {
    // A plane has a second minimum, tilted the other way about the line of sight.
    best.Offer(steps.Converge(Reflection((pose * shape.centroid).normalized()) *
                              pose.rotation.toRotationMatrix() * Reflection(shape.axes.col(2))));
  }
  return best.Pose();
}

}  // namespace ekfsfm
