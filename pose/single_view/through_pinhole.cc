#include "pose/single_view/through_pinhole.h"

#include <algorithm>
#include <vector>

#include "pose/rotation.h"
#include "pose/single_view/least_squares_pose.h"

namespace ekfsfm {
namespace {

// Of the pinhole's half angle.
constexpr double kMinPinholeCosine = 0.4;

Eigen::Vector3d BusiestDirection(const std::vector<Eigen::Vector3d>& rays) {
  constexpr size_t kCandidates = 32;
  Eigen::Vector3d best = Eigen::Vector3d::UnitZ();
  std::ptrdiff_t most = 0;
  for (size_t i = 0; i < rays.size(); i += rays.size() / kCandidates + 1) {
    const std::ptrdiff_t count = std::count_if(
        rays.begin(), rays.end(),
        [&](const Eigen::Vector3d& ray) { return ray.dot(rays[i]) > kMinPinholeCosine; });
    if (count <= most) continue;
    most = count;
    best = rays[i];
  }
  return best;
}

}  // namespace

std::optional<Rigid3> SolveThroughPinhole(PnpSolver solver, std::span<const Correspondence> matches,
                                          const Camera& camera) {
  if (!camera.IsWide()) return solver(matches, camera);
  std::vector<Eigen::Vector3d> rays;
  for (const Correspondence& match : matches) rays.push_back(camera.Unproject(match.pixel));
  const Rigid3 pinhole_from_cam{RotationBetween(BusiestDirection(rays), Eigen::Vector3d::UnitZ())};
  const Camera pinhole{.fx = camera.fx, .fy = camera.fx};
  std::vector<Correspondence> in_view;
  for (size_t i = 0; i < rays.size(); ++i) {
    const Eigen::Vector3d ray = pinhole_from_cam * rays[i];
    if (ray.z() > kMinPinholeCosine) in_view.emplace_back(matches[i]).pixel = pinhole.Project(ray);
  }
  const std::optional<Rigid3> pose = solver(in_view, pinhole);
  if (!pose) return std::nullopt;
  return RefinePose(matches, camera, pinhole_from_cam.Inverse() * *pose);
}

}  // namespace ekfsfm
