#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/single_view/control_points.h"
#include "pose/single_view/p3p.h"
#include "sfm/baselines/baselines.h"

namespace ekfsfm {
namespace {

using Vectors = std::vector<Eigen::Vector3d>;

size_t FarthestRay(const Vectors& rays, const Eigen::Vector3d& from) {
  const auto by_cosine = [&](const auto& a, const auto& b) { return a.dot(from) < b.dot(from); };
  return std::ranges::min_element(rays, by_cosine) - rays.begin();
}

// With one axis known in both frames, the turn about it and the translation are linear.
Rigid3 PoseAboutAxis(const Vectors& rays, const Vectors& points, const Eigen::Vector3d& origin,
                     const Eigen::Vector3d& world_axis, const Eigen::Vector3d& cam_axis) {
  const Eigen::Matrix3d tilt = RotationBetween(world_axis, cam_axis).toRotationMatrix();
  const Eigen::Vector3d axis = cam_axis.normalized();
  // A point in the camera is basis * (cos, sin, translation, 1).
  const auto basis_of = [&](const Eigen::Vector3d& point) {
    const Eigen::Vector3d tilted = tilt * (point - origin) / world_axis.norm();
    const Eigen::Vector3d along = axis * axis.dot(tilted);
    Eigen::Matrix<double, 3, 6> basis;
    basis << tilted - along, axis.cross(tilted), Eigen::Matrix3d::Identity(), along;
    return basis;
  };
  Matrix6d normal = Matrix6d::Zero();
  for (size_t i = 0; i < rays.size(); ++i) {
    const Eigen::Matrix<double, 3, 6> basis = basis_of(points[i]);
    const Eigen::Matrix<double, 2, 6> rows =
        basis.topRows<2>() - rays[i].head<2>() / rays[i].z() * basis.row(2);
    normal.noalias() += rows.transpose() * rows;
  }
  Vector6d solution = SymmetricEigen(normal).vectors.col(0);
  solution /= solution[5];

  // The linear solution is not quite rigid, so put the points on their rays and align them.
  Vectors in_cam;
  in_cam.reserve(rays.size());
  for (size_t i = 0; i < rays.size(); ++i) {
    in_cam.emplace_back(rays[i] * (basis_of(points[i]) * solution).norm());
  }
  const Similarity3 fit = AlignPoints(points, in_cam, Scale::kFree);
  return {fit.rotation, fit.translation / fit.scale};
}

}  // namespace

std::optional<Rigid3> SolveRpnp(std::span<const Correspondence> matches, const Camera& camera) {
  if (matches.size() < 4) return std::nullopt;
  Vectors rays;
  Vectors points;
  for (const Correspondence& match : matches) {
    rays.push_back(camera.Unproject(match.pixel).normalized());
    points.push_back(match.point);
  }
  // A long edge in the image is the axis least disturbed by noise.
  const size_t first = FarthestRay(rays, rays[0]);
  const size_t last = FarthestRay(rays, rays[first]);

  Polynomial<9> cost;
  for (size_t i = 0; i < rays.size(); ++i) {
    if (i == first || i == last) continue;
    const DistanceRatios ratios({rays[first], rays[i], rays[last]},
                                {points[first], points[i], points[last]});
    cost.AddScaled(1, ratios.quartic * ratios.quartic);
  }
  const Polynomial<8> slope = cost.Derivative();
  BestPose best(matches, camera);
  for (const double ratio : slope.Roots(1 / kMaxDistanceRatio, kMaxDistanceRatio)) {
    if (slope.Derivative()(ratio) < 0) continue;
    best.Offer(PoseAboutAxis(rays, points, (points[first] + points[last]) / 2,
                             points[last] - points[first], ratio * rays[last] - rays[first]));
  }
  return best.Pose();
}

}  // namespace ekfsfm
