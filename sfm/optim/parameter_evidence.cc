#include "sfm/optim/parameter_evidence.h"

#include <Eigen/Cholesky>

#include "sfm/optim/schur_system.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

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
    const Eigen::VectorXd difference =
        Eigen::VectorXd::Unit(step.size(), rows[rows.size() / 2]) -
        Eigen::VectorXd::Unit(step.size(), rows[rows.size() / 2 - 1]);
    evidence.between_views_[kind] = difference.dot(cholesky.Solve(difference));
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
