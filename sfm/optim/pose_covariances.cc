#include "sfm/optim/pose_covariances.h"

#include <Eigen/Cholesky>
#include <random>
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

// Steps whose outer products add up to about the inverse.
Eigen::MatrixXd Draws(const BlockCholesky& cholesky, Eigen::Index rows) {
  constexpr int kDraws = 16;
  std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
  Eigen::MatrixXd draws(rows, kDraws);
  for (int i = 0; i < kDraws; ++i) {
    Eigen::VectorXd signs(rows);
    for (double& sign : signs) sign = random() % 2 == 0 ? 1 : -1;
    draws.col(i) = cholesky.Colour(signs) / std::sqrt(kDraws);
  }
  return draws;
}

// Steps of all unknowns, as they follow the free lens parameters.
struct LensErrors {
  // For each prior's being off by its sigma. No number of keypoints makes that any smaller.
  Eigen::MatrixXd of_priors;
  // For keypoints at their stated sigmas.
  Eigen::MatrixXd of_views;
};

LensErrors LensErrorsOf(const Bundle& bundle, const BundleValues& values, const SchurSystem& schur,
                        const BlockCholesky& cholesky, double overconfidence) {
  const std::vector<SharedParameters::Parameter>& all = schur.Shared().All();
  // They come first.
  const auto count =
      std::ranges::count_if(all, [](const auto& one) { return one.kind < LensParameter::kCount; });
  if (count == 0) return {};
  const Eigen::Index first = Eigen::Index{6} * schur.FreeViews();
  const Eigen::Index rows = Eigen::Index{6} * schur.Pattern().Size();
  Eigen::MatrixXd columns(rows, count);
  LensErrors errors{Eigen::MatrixXd::Zero(rows, count), {}};
  for (Eigen::Index i = 0; i < count; ++i) {
    const auto [kind, owner, previous] = all[i];
    columns.col(i) = cholesky.Solve(Eigen::VectorXd::Unit(rows, first + i));
    const CameraGroup& group = bundle.cameras[owner];
    if (group.information[kind] == 0) continue;
    const double sigma =
        (group.HasStiffPrior(kind) ? overconfidence : 1) / std::sqrt(group.information[kind]);
    errors.of_priors.col(i) = sigma * values.cameras[owner].information[kind] * columns.col(i);
  }
  errors.of_views =
      columns.middleRows(first, count).llt().matrixL().solve(columns.transpose()).transpose();
  return errors;
}

}  // namespace

BundleCovariances PoseCovariances(const Bundle& bundle, const BundleOptions& options,
                                  Correlations correlations, double overconfidence) {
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
  const double of_residuals =
      system.weighted_error / static_cast<double>(std::max<std::ptrdiff_t>(1, redundancy));
  const double variance =
      is_noise_known ? bundle.extra.keypoint_variance : std::max(of_residuals, by_region);
  BundleCovariances covariances{std::vector<Matrix6d>(bundle.views.size(), Matrix6d::Zero())};
  for (size_t view = 0; view < bundle.views.size(); ++view) {
    if (schur.BlockOf(view) != SchurSystem::kFixed)
      covariances.views[view] = variance * inverse[schur.BlockOf(view)];
  }
  covariances.keypoint_variance = variance;
  for (const Matrix6d& block : std::span(inverse).last(bundle.extra.values.size() / 6))
    covariances.extra.emplace_back(variance * block);
  const LensErrors lens = LensErrorsOf(bundle, values, schur, cholesky, overconfidence);
  int row = 6 * schur.FreeViews();
  for (const SharedParameters::Parameter& parameter : schur.Shared().All()) {
    double own =
        std::max(variance * inverse[row / 6](row % 6, row % 6), pulls.row(row).squaredNorm());
    if (parameter.kind < LensParameter::kCount)
      own = Square(overconfidence) * own + lens.of_priors.row(row).squaredNorm();
    if (!is_noise_known) covariances.shared.emplace_back(parameter, std::sqrt(own));
    ++row;
  }
  if (correlations == Correlations::kIgnored) return covariances;
  const double stiffness = schur.ExcessStiffness(values);
  if (!is_noise_known) {
    const auto between = [&](std::vector<int> groups) {
      schur.Regroup(std::move(groups));
      return VarianceBetweenGroups(PullsOfGroups(schur.Reduce(values, 0).right, cholesky),
                                   of_views);
    };
    const double by_track = between(GroupsByChance(bundle));
    const double by_surface = between(GroupsBySurface(bundle));
    // Each kind of group holds whole tracks, and may add a share of its own.
    const double in_all =
        by_track + std::max(0.0, by_region - by_track) + std::max(0.0, by_surface - by_track);
    covariances.correlation_factor = std::max(1.0, Square(stiffness) * in_all / variance);
  }

  const std::vector<size_t> points = SampleOfPoints(bundle);
  const double factor = covariances.correlation_factor;
  // What neighbouring points share is in the modes.
  for (const size_t p : points)
    covariances.points.emplace_back(stiffness * of_residuals * schur.CovarianceOfPoint(p));
  const auto modes_of = [&](const Eigen::MatrixXd& steps) {
    std::vector<ErrorMode> modes(steps.cols());
    for (Eigen::Index i = 0; i < steps.cols(); ++i) modes[i] = schur.ModeOf(steps.col(i), points);
    return modes;
  };
  covariances.priors = modes_of(lens.of_priors);
  covariances.modes = modes_of(std::sqrt(factor * variance) * Draws(cholesky, system.right.rows()));
  const double of_flaws = std::max(0.0, Square(overconfidence) - factor) * variance;
  std::ranges::move(modes_of(std::sqrt(of_flaws) * lens.of_views),
                    std::back_inserter(covariances.modes));
  return covariances;
}

Eigen::MatrixXd CovarianceOfKeptPoints(const Bundle& bundle, const BundleOptions& options) {
  SchurSystem schur(bundle, options);
  BlockCholesky cholesky(schur.Pattern());
  const ReducedSystem system = schur.Reduce(WithPriorsIfNeeded(bundle, options), 1e-9);
  if (!cholesky.Factor(system.blocks)) return {};
  const auto row_of = [&](Eigen::Index i) {
    return Eigen::Index{6} * schur.BlockOfKept(bundle.FirstKeptPoint() + i / 3) + i % 3;
  };
  const auto size = static_cast<Eigen::Index>(3 * bundle.extra.kept_points);
  Eigen::MatrixXd covariance(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    const Eigen::VectorXd column =
        cholesky.Solve(Eigen::VectorXd::Unit(system.right.rows(), row_of(i)));
    for (Eigen::Index j = 0; j < size; ++j) covariance(j, i) = column[row_of(j)];
  }
  return bundle.extra.keypoint_variance * covariance;
}

}  // namespace ekfsfm
