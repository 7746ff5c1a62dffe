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
  const Eigen::Index count = std::ssize(schur.Shared().All());
  if (count == 0 || !cholesky.Factor(system.blocks)) return std::nullopt;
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
  evidence.parameters_ = schur.Shared().All();
  evidence.information_ = covariance.llt().solve(Eigen::MatrixXd::Identity(count, count));
  evidence.gradient_ = evidence.information_ * cholesky.Solve(system.right).segment(first, count);
  evidence.cost_ = system.weighted_error;
  const auto redundancy =
      2 * std::ssize(bundle.measurements) - 3 * std::ssize(bundle.points) - first;
  evidence.variance_ =
      system.weighted_error / static_cast<double>(std::max<std::ptrdiff_t>(1, redundancy));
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
