#include "sfm/optim/bundle.h"

#include <numeric>
#include <utility>

#include "pose/rotation.h"
#include "sfm/optim/schur_system.h"
#include "sfm/util/fused_parts.h"

namespace ekfsfm {
namespace {

// What a point behind its camera costs, in sigmas squared.
constexpr double kWorstSquaredError = 1e6;

double CauchyCost(const Bundle& bundle, const SharedParameters& shared, const BundleValues& values,
                  const BundleOptions& options) {
  const std::vector<CameraFrame> frames = CameraFrame::AllOf(values);
  const double inverse_scale = 1 / Square(options.loss_scale);
  const size_t first_kept = bundle.FirstKeptPoint();
  std::vector<double> costs(PartCount(bundle.measurements.size(), 2000), 0);
  const auto cost_of = [&](size_t begin, size_t end) {
    // Logarithms are slow, so take one of many terms' product.
    double product = 1;
    double sum = 0;
    for (size_t p = begin; p < end; ++p) {
      if (const std::optional<DistancePrior> prior = PriorOf(bundle, p, values, frames, options))
        sum += Square(prior->error) * inverse_scale;
      for (size_t i = bundle.points[p].begin; i < bundle.points[p].end; ++i) {
        const Bundle::Measurement& seen = bundle.measurements[i];
        const Reprojection linear = frames[seen.view].Compare(values.points[p], seen);
        const double error = linear.IsInFront() ? linear.SquaredError() : kWorstSquaredError;
        const double scaled = std::min(kWorstSquaredError, error) * inverse_scale;
        if (p < first_kept) {
          product *= 1 + scaled;
        } else {
          sum += scaled;
        }
        if (product > 1e200) sum += std::log(std::exchange(product, 1));
      }
    }
    return sum + std::log(product);
  };
  ForEachPartFused(bundle.points.size(), costs.size(), [&](size_t part, size_t begin, size_t end) {
    costs[part] = cost_of(begin, end);
  });
  return std::accumulate(costs.begin(), costs.end(), 0.0) / inverse_scale +
         shared.PriorCost(values) + CostOf(values.ExtraTerms(bundle));
}

}  // namespace

double CostOfBundle(const Bundle& bundle, const BundleOptions& options) {
  return CauchyCost(bundle, SharedParameters(bundle, options), BundleValues(bundle), options);
}

double AdjustBundle(Bundle& bundle, const BundleOptions& options) {
  if (bundle.points.empty()) return 0;
  SchurSystem schur(bundle, options);
  BlockCholesky cholesky(schur.Pattern());
  BundleValues values = WithPriorsIfNeeded(bundle, options);
  double cost = CauchyCost(bundle, schur.Shared(), values, options);
  double damping = 1e-7;
  for (int iteration = 0; iteration < options.max_iterations && damping < 1e3; ++iteration) {
    const ReducedSystem system = schur.Reduce(values, damping);
    if (!cholesky.Factor(system.blocks)) {
      damping *= 100;
      continue;
    }
    const Eigen::VectorXd step = cholesky.Solve(system.right);
    const double expected_gain = step.dot(system.right.col(0)) + system.point_gain;
    BundleValues moved = schur.Moved(values, step);
    double gain = cost - CauchyCost(bundle, schur.Shared(), moved, options);
    if (gain < 0.7 * expected_gain && options.held != Held::kPoints) {
      // Depth and rotation trade off along a curved valley, which a straight step leaves.
      schur.RefitPoints(moved);
      gain = cost - CauchyCost(bundle, schur.Shared(), moved, options);
    }
    if (gain > 0) {
      values = std::move(moved);
      cost -= gain;
    }
    if (std::max(gain, expected_gain) < options.tolerance * cost) break;
    damping = gain > 0 ? std::max(damping / 10, 1e-10) : damping * 30;
  }
  for (size_t i = 0; i < bundle.cameras.size(); ++i) {
    bundle.cameras[i].camera = values.cameras[i].camera;
    bundle.cameras[i].mount = values.cameras[i].mount;
  }
  bundle.readout = values.readout;
  bundle.views = values.views;
  bundle.extra.values = values.extra;
  for (size_t p = 0; p < bundle.points.size(); ++p) bundle.points[p].position = values.points[p];
  return cost;
}

}  // namespace ekfsfm
