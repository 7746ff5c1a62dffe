#include "sfm/refinement/bundle.h"

#include <numeric>
#include <utility>

#include "pose/rotation.h"
#include "sfm/parallel.h"
#include "sfm/refinement/schur_system.h"

namespace ekfsfm {
namespace {

// What a point behind its camera costs, in sigmas squared.
constexpr double kWorstSquaredError = 1e6;

double CauchyCost(const Bundle& bundle, const BundleValues& values, const BundleOptions& options) {
  const std::vector<CameraFrame> frames(values.views.begin(), values.views.end());
  const double inverse_scale = 1 / Square(options.loss_scale);
  std::vector<double> costs(PartCount(bundle.measurements.size(), 2000), 0);
  ForEachPart(bundle.points.size(), costs.size(), [&](size_t part, size_t begin, size_t end) {
    // Logarithms are slow, so take one of many terms' product.
    double product = 1;
    double sum = 0;
    for (size_t p = begin; p < end; ++p) {
      if (const std::optional<DistancePrior> prior = PriorOf(bundle, p, values, frames, options))
        sum += Square(prior->error) * inverse_scale;
      for (size_t i = bundle.points[p].begin; i < bundle.points[p].end; ++i) {
        const Bundle::Measurement& seen = bundle.measurements[i];
        const Eigen::Vector3d in_cam = frames[seen.view].ToCamera(values.points[p], bundle, seen);
        const double error =
            in_cam.z() > 0
                ? (seen.Whitening() * (seen.pixel.cast<double>() - values.camera.Project(in_cam)))
                      .squaredNorm()
                : kWorstSquaredError;
        product *= 1 + std::min(kWorstSquaredError, error) * inverse_scale;
        if (product > 1e200) sum += std::log(std::exchange(product, 1));
      }
    }
    costs[part] = sum + std::log(product);
  });
  double skews = 0;
  for (const Bundle::Pose& view : values.views) skews += view.skew.squaredNorm();
  return std::accumulate(costs.begin(), costs.end(), 0.0) / inverse_scale +
         skews / Square(options.skew_sigma) +
         options.camera_prior.information.dot(
             options.camera_prior.ErrorOf(values.camera).cwiseAbs2());
}

}  // namespace

BundleOptions WithPriorIfNeeded(const Bundle& bundle, BundleOptions options) {
  // Of the focal length's logarithm, with every keypoint at its stated sigma.
  constexpr double kDeterminedSigma = 0.01;
  // A guess is too loose to bend anything by then, and not worth the solve.
  const bool is_tight = options.camera_prior.information[0] * Square(kDeterminedSigma) > 0.1;
  if (!options.refine_camera || !is_tight) return options;
  SchurSystem schur(bundle, {.refine_camera = true});
  BlockCholesky cholesky(schur.Pattern());
  if (!cholesky.Factor(schur.Reduce(BundleValues(bundle), 1e-9).blocks)) return options;
  const Eigen::Index row = Eigen::Index{6} * schur.FreeViews();
  const double variance = cholesky.Solve(Eigen::VectorXd::Unit(row + 6, row))[row];
  options.camera_prior.information[0] /= 1 + Square(Square(kDeterminedSigma) / variance);
  return options;
}

double AdjustBundle(Bundle& bundle, const BundleOptions& options) {
  if (bundle.points.empty()) return 0;
  const BundleOptions settled = WithPriorIfNeeded(bundle, options);
  SchurSystem schur(bundle, settled);
  BlockCholesky cholesky(schur.Pattern());
  BundleValues values(bundle);
  double cost = CauchyCost(bundle, values, settled);
  double damping = 1e-7;
  for (int iteration = 0; iteration < settled.max_iterations && damping < 1e3; ++iteration) {
    const ReducedSystem system = schur.Reduce(values, damping);
    if (!cholesky.Factor(system.blocks)) {
      damping *= 100;
      continue;
    }
    const Eigen::VectorXd step = cholesky.Solve(system.right);
    const double expected_gain = step.dot(system.right.col(0)) + system.point_gain;
    BundleValues moved = schur.Moved(values, step);
    double gain = cost - CauchyCost(bundle, moved, settled);
    if (gain < 0.7 * expected_gain && settled.held != Held::kPoints) {
      // Depth and rotation trade off along a curved valley, which a straight step leaves.
      schur.RefitPoints(moved);
      gain = cost - CauchyCost(bundle, moved, settled);
    }
    if (gain > 0) {
      values = std::move(moved);
      cost -= gain;
    }
    if (std::max(gain, expected_gain) < settled.tolerance * cost) break;
    damping = gain > 0 ? std::max(damping / 10, 1e-10) : damping * 30;
  }
  bundle.camera = values.camera;
  bundle.views = values.views;
  for (size_t p = 0; p < bundle.points.size(); ++p) bundle.points[p].position = values.points[p];
  return cost;
}

}  // namespace ekfsfm
