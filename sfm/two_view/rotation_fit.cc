#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/two_view/epipolar.h"

namespace ekfsfm {
namespace {

// All but the motion.
RotationFit FitRotationWith(std::span<const RayPair> rays, double focal_factor) {
  std::vector<std::pair<Eigen::Vector3d, Eigen::Vector3d>> directions;
  const Eigen::DiagonalMatrix<double, 3> stretch(1, 1, focal_factor);
  for (const RayPair& pair : rays) {
    directions.emplace_back((stretch * pair.first).normalized(),
                            (stretch * pair.second).normalized());
  }
  std::vector<double> errors(rays.size(), 0);
  double typical = 1;
  Eigen::Matrix3d rotation;
  for (int iteration = 0; iteration < 6; ++iteration) {
    Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
    for (size_t i = 0; i < rays.size(); ++i) {
      correlation += directions[i].second * directions[i].first.transpose() /
                     (1 + Square(errors[i] / typical));
    }
    rotation = NearestRotation(correlation);
    for (size_t i = 0; i < rays.size(); ++i) {
      errors[i] = (rotation * directions[i].first - directions[i].second).norm() * focal_factor /
                  rays[i].sigma;
    }
    typical = Quantile(errors, 0.6) + 1e-9;
  }
  return {.residual = typical, .second_from_first = rotation};
}

}  // namespace

RotationFit FitRotation(std::span<const RayPair> rays, bool any_focal_length) {
  std::vector<double> motions;
  for (const RayPair& pair : rays)
    motions.push_back((pair.first - pair.second).norm() / pair.sigma);
  RotationFit fit = FitRotationWith(rays, 1);
  fit.motion = Median(motions);
  double factor = 1;
  if (!rays.empty() && rays[0].is_on_sphere) return fit;
  for (int halvings = 0; any_focal_length && halvings < 7; ++halvings) {
    const double step = std::exp(0.55 / (1 << halvings));
    for (const double candidate : {factor * step, factor / step}) {
      const double residual = FitRotationWith(rays, candidate).residual;
      if (residual >= fit.residual) continue;
      fit.residual = residual;
      factor = candidate;
    }
  }
  return fit;
}

}  // namespace ekfsfm
