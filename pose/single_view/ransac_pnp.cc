#include "pose/single_view/ransac_pnp.h"

#include <random>

#include "pose/rotation.h"
#include "pose/single_view/least_squares_pose.h"
#include "pose/single_view/p3p.h"

namespace ekfsfm {
namespace {

constexpr size_t kMinConsensus = 4;

// Calls `visit` with each inlier and its squared error as a fraction of the limit.
template <typename Visit>
void ForEachInlier(std::span<const Correspondence> matches, const Camera& camera,
                   const Rigid3& pose, double max_error, const Visit& visit) {
  const Eigen::Matrix3d rotation = pose.rotation.toRotationMatrix();
  for (const Correspondence& match : matches) {
    const double error =
        SquaredReprojectionError(camera, rotation * match.point + pose.translation, match.pixel);
    const double limit = Square(max_error * match.sigma);
    if (error < limit) visit(match, error / limit);
  }
}

double IterationsNeeded(double inlier_fraction) {
  constexpr double kMissProbability = 1e-4;
  constexpr double kMinIterations = 20;
  const double all_inliers = std::min(0.999, std::pow(inlier_fraction, 3));
  return std::max(kMinIterations, std::log(kMissProbability) / std::log1p(-all_inliers));
}

}  // namespace

std::optional<PnpConsensus> RansacPnp(std::span<const Correspondence> matches, const Camera& camera,
                                      const RansacOptions& options) {
  if (matches.size() < kMinConsensus) return std::nullopt;
  std::mt19937 random(options.seed);
  PnpConsensus best;
  double best_support = 0;
  double needed = options.max_iterations;
  for (int iteration = 0; iteration < needed; ++iteration) {
    Triple rays;
    Triple points;
    for (size_t i = 0; i < 3; ++i) {
      const Correspondence& match = matches[random() % matches.size()];
      rays[i] = camera.Unproject(match.pixel).normalized();
      points[i] = match.point;
    }
    for (const Rigid3& pose : SolveP3p(rays, points)) {
      double support = 0;
      double inliers = 0;
      ForEachInlier(matches, camera, pose, options.max_error,
                    [&](const Correspondence& /*match*/, double error) {
                      support += 1 - error;
                      ++inliers;
                    });
      if (support <= best_support) continue;
      best_support = support;
      best.cam_from_world = pose;
      needed = std::min(needed, IterationsNeeded(inliers / static_cast<double>(matches.size())));
    }
  }
  if (best_support == 0) return std::nullopt;

  constexpr int kRefinements = 2;
  for (int round = 0; round <= kRefinements; ++round) {
    if (round > 0) best.cam_from_world = RefinePose(best.inliers, camera, best.cam_from_world);
    best.inliers.clear();
    ForEachInlier(
        matches, camera, best.cam_from_world, options.max_error,
        [&](const Correspondence& match, double /*error*/) { best.inliers.push_back(match); });
    if (best.inliers.size() < kMinConsensus) return std::nullopt;
  }
  return best;
}

}  // namespace ekfsfm
