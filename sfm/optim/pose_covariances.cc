#include "sfm/optim/pose_covariances.h"

#include <Eigen/Cholesky>
#include <span>

#include "pose/rotation.h"
#include "sfm/optim/schur_system.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// Errors along a track and between neighbouring points are not independent, so the residuals
// understate them. How far each group pulls the poses does not: it is a cluster-robust estimate.
Eigen::MatrixXd PullsOfGroups(const Eigen::MatrixXd& right, const BlockCholesky& cholesky) {
  Eigen::MatrixXd pulls = right.colwise() - right.rowwise().mean();
  ForEachIndex(
      pulls.cols(),
      [&](size_t group) {
        auto pull = pulls.col(static_cast<Eigen::Index>(group));
        pull = cholesky.Solve(pull);
      },
      4);
  return pulls;
}

double VarianceBetweenGroups(const Eigen::MatrixXd& pulls,
                             std::span<const Matrix6d> inverse_of_view) {
  const std::vector<Eigen::LLT<Matrix6d>> factors(inverse_of_view.begin(), inverse_of_view.end());
  double sum = 0;
  for (Eigen::Index group = 0; group < pulls.cols(); ++group) {
    for (Eigen::Index block = 0; block < std::ssize(factors); ++block) {
      const Vector6d own = pulls.col(group).segment<6>(6 * block);
      sum += own.dot(factors[block].solve(own));
    }
  }
  return sum / static_cast<double>(6 * std::max<size_t>(1, inverse_of_view.size()));
}

}  // namespace

BundleCovariances PoseCovariances(const Bundle& bundle, const BundleOptions& options,
                                  Correlations correlations) {
  if (bundle.points.empty()) return {};
  const bool is_noise_known = static_cast<bool>(bundle.extra.linearise);
  SchurSystem schur = is_noise_known
                          ? SchurSystem(bundle, options)
                          : SchurSystem(bundle, options, GroupsByImageRegion(bundle), kPointGroups);
  const BundleValues values = WithPriorsIfNeeded(bundle, options);
  ReducedSystem system = schur.Reduce(values, 0);
  BlockCholesky cholesky(schur.Pattern());
  if (!cholesky.Factor(system.blocks)) {
    // Something is free to move. A trace of damping shows what, by its huge variance.
    system = schur.Reduce(values, 1e-9);
    if (!cholesky.Factor(system.blocks)) return {};
  }
  const std::vector<Matrix6d> inverse = cholesky.InverseDiagonal();
  const auto free_points = options.held == Held::kPoints ? 0 : std::ssize(bundle.points);
  const auto redundancy =
      2 * std::ssize(bundle.measurements) - 3 * free_points - system.right.rows();
  const Eigen::MatrixXd pulls = PullsOfGroups(system.right, cholesky);
  const auto of_views = std::span(inverse).first(schur.FreeViews());
  const double by_region = VarianceBetweenGroups(pulls, of_views);
  const double variance =
      is_noise_known ? bundle.extra.keypoint_variance
                     : std::max(system.weighted_error /
                                    static_cast<double>(std::max<std::ptrdiff_t>(1, redundancy)),
                                by_region);
  BundleCovariances covariances{std::vector<Matrix6d>(bundle.views.size(), Matrix6d::Zero())};
  for (size_t view = 0; view < bundle.views.size(); ++view) {
    if (schur.BlockOf(view) != SchurSystem::kFixed)
      covariances.views[view] = variance * inverse[schur.BlockOf(view)];
  }
  covariances.keypoint_variance = variance;
  for (const Matrix6d& block : std::span(inverse).last(bundle.extra.values.size() / 6))
    covariances.extra.emplace_back(variance * block);
  if (is_noise_known) return covariances;
  int row = 6 * schur.FreeViews();
  for (const SharedParameters::Parameter& parameter : schur.Shared().All()) {
    const double own =
        std::max(variance * inverse[row / 6](row % 6, row % 6), pulls.row(row).squaredNorm());
    covariances.shared.emplace_back(parameter, std::sqrt(own));
    ++row;
  }
  if (correlations == Correlations::kIgnored) return covariances;
  const auto between = [&](std::vector<int> groups) {
    schur.Regroup(std::move(groups));
    return VarianceBetweenGroups(PullsOfGroups(schur.Reduce(values, 0).right, cholesky), of_views);
  };
  const double by_track = between(GroupsByChance(bundle));
  const double by_surface = between(GroupsBySurface(bundle));
  // Each kind of group holds whole tracks, and may add a share of its own.
  const double in_all =
      by_track + std::max(0.0, by_region - by_track) + std::max(0.0, by_surface - by_track);
  covariances.correlation_factor =
      std::max(1.0, Square(schur.ExcessStiffness(values)) * in_all / variance);
  return covariances;
}

}  // namespace ekfsfm
