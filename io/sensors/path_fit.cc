#include "io/sensors/path_fit.h"

#include "pose/align_points.h"
#include "pose/rotation.h"

namespace ekfsfm {

PathFit PathFit::Of(std::span<const Eigen::Vector3d> centres, std::span<const Fix> fixes) {
  // In seconds, and as a share of the spread.
  constexpr double kReceiverMemory = 5;
  constexpr double kDrift = 0.02;
  const auto count = static_cast<double>(fixes.size());
  std::vector<Eigen::Vector3d> positions;
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  PathFit fit;
  for (size_t i = 0; i < fixes.size(); ++i) {
    mean += positions.emplace_back(fixes[i].position) / count;
    const double pause = i > 0 && fixes[i].time && fixes[i - 1].time
                             ? std::abs(fixes[i].time.value_or(0) - fixes[i - 1].time.value_or(0))
                             : kReceiverMemory;
    fit.independent_fixes += std::min(1.0, pause / kReceiverMemory);
  }
  fit.earth_from_model = AlignPoints(centres, positions, Scale::kFree);
  for (size_t i = 0; i < fixes.size(); ++i) {
    const Eigen::Vector3d error = fit.earth_from_model * centres[i] - positions[i];
    fit.residual += error.head<2>().squaredNorm() / count;
    fit.whole_residual += error.squaredNorm() / count;
    fit.spread += (positions[i] - mean).head<2>().squaredNorm() / count;
    fit.tolerance += 2 * Square(fixes[i].horizontal_sigma) / count;
  }
  fit.tolerance = std::sqrt(fit.tolerance + Square(kDrift) * fit.spread);
  fit.residual = std::sqrt(fit.residual);
  fit.whole_residual = std::sqrt(fit.whole_residual);
  fit.spread = std::sqrt(fit.spread);
  return fit;
}

}  // namespace ekfsfm
