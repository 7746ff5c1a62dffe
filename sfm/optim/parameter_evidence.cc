#include "sfm/optim/parameter_evidence.h"

#include <Eigen/Cholesky>

#include "sfm/optim/schur_system.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

constexpr Eigen::Index kHeldRow = -1;

// Of the difference of two unknowns. The second may be held.
double VarianceBetween(Eigen::Index one, Eigen::Index other, const BlockCholesky& cholesky,
                       Eigen::Index rows) {
  Eigen::VectorXd difference = Eigen::VectorXd::Unit(rows, one);
  if (other != kHeldRow) difference[other] = -1;
  return difference.dot(cholesky.Solve(difference));
}

}  // namespace

std::optional<ParameterEvidence> ParameterEvidence::Of(const Bundle& bundle,
                                                       const BundleOptions& options) {
  if (bundle.points.empty()) return std::nullopt;
  SchurSystem schur(bundle, options);
  const ReducedSystem system = schur.Reduce(BundleValues(bundle), 1e-9);
  BlockCholesky cholesky(schur.Pattern());
  const std::vector<SharedParameters::Parameter>& all = schur.Shared().All();
  // They come first.
  const auto count = std::ranges::count_if(
      all, [](const auto& one) { return one.kind < SharedParameters::kZoom; });
  if (!cholesky.Factor(system.blocks)) return std::nullopt;
  const Eigen::Index first = Eigen::Index{6} * schur.FreeViews();
  Eigen::MatrixXd covariance(count, count);
  ForEachIndex(
      count,
      [&](size_t i) {
        const auto column = static_cast<Eigen::Index>(i);
        covariance.col(column) =
            cholesky.Solve(Eigen::VectorXd::Unit(system.right.rows(), first + column))
                .segment(first, count);
      },
      4);

  ParameterEvidence evidence;
  evidence.parameters_.assign(all.begin(), all.begin() + count);
  evidence.information_ = covariance.llt().solve(Eigen::MatrixXd::Identity(count, count));
  const Eigen::VectorXd step = cholesky.Solve(system.right);
  evidence.gradient_ = evidence.information_ * step.segment(first, count);
  evidence.whole_gain_ = step.dot(system.right.col(0));
  for (const int kind : {SharedParameters::kZoom, SharedParameters::kShift}) {
    std::vector<Eigen::Index> rows;
    for (Eigen::Index i = count; i < std::ssize(all); ++i) {
      if (all[i].kind == kind) rows.push_back(first + i);
    }
    if (rows.size() < 2) continue;
    evidence.between_views_[kind] =
        VarianceBetween(rows[rows.size() / 2], rows[rows.size() / 2 - 1], cholesky, step.size());
    if (kind != SharedParameters::kZoom) continue;
    std::ranges::sort(rows, {}, [&](Eigen::Index row) { return step[row]; });
    const Eigen::Index usual = rows[rows.size() / 2];
    // The first view's is held, so if that is the odd one, all the others move.
    for (const Eigen::Index odd : {rows.front(), rows.back(), kHeldRow}) {
      const double off = std::abs((odd == kHeldRow ? 0 : step[odd]) - step[usual]);
      if (off > evidence.oddest_.step)
        evidence.oddest_ = {off, off * off / VarianceBetween(usual, odd, cholesky, step.size())};
    }
  }
  evidence.cost_ = system.weighted_error;
  evidence.variance_ = system.weighted_error / bundle.Redundancy();
  if (!evidence.gradient_.allFinite()) return std::nullopt;
  return evidence;
}

ParameterEvidence::Fit ParameterEvidence::With(const Choice& is_free) const {
  Fit fit;
  std::vector<int> rows;
  for (int i = 0; i < std::ssize(parameters_); ++i) {
    if (!is_free(parameters_[i])) continue;
    rows.push_back(i);
    fit.parameters.push_back(parameters_[i]);
  }
  if (rows.empty()) return fit;
  const Eigen::MatrixXd information = information_(rows, rows);
  const Eigen::MatrixXd covariance =
      information.llt().solve(Eigen::MatrixXd::Identity(information.rows(), information.rows()));
  const Eigen::VectorXd gradient = gradient_(rows);
  fit.step = covariance * gradient;
  fit.gain = fit.step.dot(gradient);
  fit.sigma = (variance_ * covariance.diagonal()).cwiseSqrt();
  return fit;
}

}  // namespace ekfsfm
