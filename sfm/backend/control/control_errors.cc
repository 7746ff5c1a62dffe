#include "sfm/backend/control/control_errors.h"

#include <glog/logging.h>

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <span>
#include <utility>
#include <vector>

#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/control/marked_terms.h"

namespace ekfsfm {
namespace {

constexpr Eigen::Index kSimilarityUnknowns = 7;

// The differences of some points, in independent directions that no similarity can explain. This is
// restricted maximum likelihood.
class ControlMisfit {
 public:
  ControlMisfit(std::span<const Eigen::Vector3d> found, std::span<const Eigen::Vector3d> surveyed,
                const Eigen::MatrixXd& covariance, std::span<const int> points) {
    const Eigen::Index rows = 3 * std::ssize(points);
    // It makes the surveyed errors alike on all axes.
    const Eigen::Matrix3d even =
        Eigen::Vector3d(1, 1, 1 / MarkedPoints::kHeightFactor).asDiagonal();
    const double size = Spread(found).sizes.norm();
    Eigen::VectorXd differences(rows);
    Eigen::MatrixXd own(rows, rows);
    Eigen::MatrixXd by_similarity(rows, kSimilarityUnknowns);
    for (Eigen::Index i = 0; i < std::ssize(points); ++i) {
      const Eigen::Vector3d arm = (found[points[i]] - found[points[0]]) / size;
      differences.segment<3>(3 * i) = even * (found[points[i]] - surveyed[points[i]]);
      by_similarity.middleRows<3>(3 * i) << even, even * Skew(arm), even * arm;
      for (Eigen::Index j = 0; j < std::ssize(points); ++j)
        own.block<3, 3>(3 * i, 3 * j) =
            even * covariance.block<3, 3>(3 * points[i], 3 * points[j]) * even;
    }
    using Solver = Eigen::SelfAdjointEigenSolver<Eigen::MatrixXd>;
    const Eigen::MatrixXd beyond = Solver(by_similarity * by_similarity.transpose())
                                       .eigenvectors()
                                       .leftCols(rows - kSimilarityUnknowns);
    const Solver of_images(beyond.transpose() * own * beyond);
    variances_ = of_images.eigenvalues().cwiseMax(0);
    directions_ = beyond * of_images.eigenvectors();
    misfits_ = directions_.transpose() * differences;
  }

  // The least that is nearly as likely as any.
  [[nodiscard]] double Sigma(double min_sigma) const {
    constexpr double kNearly = 2;
    const auto cost = [&](double sigma) { return CostAt(sigma); };
    const double least = cost(Likeliest(min_sigma, cost));
    double sigma = min_sigma;
    while (cost(sigma) > least + kNearly) sigma *= kStep;
    return sigma;
  }

  // Minus the logarithm of the chance that a point is so far off, by an F-test against the others.
  [[nodiscard]] double SurpriseOf(Eigen::Index point, double min_sigma) const {
    const auto freedom = static_cast<double>(misfits_.size() - 3);
    if (freedom < 1) return 0;
    const double sigma = Likeliest(min_sigma, [&](double one) {
      const auto [chi_square, log_precision] = Deletion(point, one);
      return CostAt(one) - chi_square + log_precision;
    });
    return freedom / 2 * std::log1p(Deletion(point, sigma).first / freedom);
  }

 private:
  static constexpr double kStep = 1.2;

  template <typename Cost>
  [[nodiscard]] double Likeliest(double min_sigma, const Cost& cost) const {
    double best = min_sigma;
    double least_cost = cost(best);
    for (double sigma = min_sigma; sigma < misfits_.matrix().norm();) {
      sigma *= kStep;
      if (const double one = cost(sigma); one < least_cost) {
        best = sigma;
        least_cost = one;
      }
    }
    return best;
  }

  // Minus twice the logarithm of the likelihood.
  [[nodiscard]] double CostAt(double sigma) const {
    const Eigen::ArrayXd variances = variances_ + Square(sigma);
    return (variances.log() + misfits_.square() / variances).sum();
  }

  // The point's chi-square given the others, and the logarithm of its precision's determinant.
  [[nodiscard]] std::pair<double, double> Deletion(Eigen::Index point, double sigma) const {
    const Eigen::MatrixXd rows = directions_.middleRows<3>(3 * point);
    const Eigen::MatrixXd weighted =
        rows * (variances_ + Square(sigma)).inverse().matrix().asDiagonal();
    Eigen::Matrix3d precision = weighted * rows.transpose();
    // The others may say nothing of it in some direction.
    precision.diagonal().array() += 1e-9 * precision.trace();
    const Eigen::Vector3d pull = weighted * misfits_.matrix();
    return {pull.dot(precision.inverse() * pull), std::log(precision.determinant())};
  }

  Eigen::MatrixXd directions_;
  // Along each of those: what the images leave open, and the difference.
  Eigen::ArrayXd variances_;
  Eigen::ArrayXd misfits_;
};

}  // namespace

ControlErrors EstimateControlErrors(std::span<const Eigen::Vector3d> found,
                                    std::span<const Eigen::Vector3d> surveyed,
                                    const Eigen::MatrixXd& covariance, double min_sigma) {
  // One in a thousand, and a tenth as likely as the next.
  constexpr double kMinSurprise = 6.9;
  constexpr double kMinLead = 2.3;
  const auto misfit_of = [&](std::span<const int> points) {
    return ControlMisfit(found, surveyed, covariance, points);
  };
  std::vector<double> distances(found.size());
  for (size_t i = 0; i < found.size(); ++i) distances[i] = (found[i] - surveyed[i]).norm();
  // Two blunders would hide each other, so those that are far off join one at a time.
  constexpr size_t kMinMajority = 6;
  const double far = found.size() < kMinMajority ? HUGE_VAL : 10 * Median(distances);
  std::vector<int> kept;
  for (int i = 0; i < std::ssize(found); ++i) {
    if (distances[i] <= far) kept.push_back(i);
  }
  ControlErrors errors;
  for (int i = 0; i < std::ssize(found); ++i) {
    if (distances[i] <= far) continue;
    kept.push_back(i);
    if (misfit_of(kept).SurpriseOf(std::ssize(kept) - 1, min_sigma) < kMinSurprise) continue;
    kept.pop_back();
    errors.blunders.push_back(i);
  }
  for (;;) {
    const ControlMisfit misfit = misfit_of(kept);
    errors.sigma = misfit.Sigma(min_sigma);
    std::vector<double> surprises(kept.size());
    for (int i = 0; i < std::ssize(kept); ++i) surprises[i] = misfit.SurpriseOf(i, min_sigma);
    const double most = *std::ranges::max_element(surprises);
    for (size_t i = 0; most > kMinSurprise && i < kept.size(); ++i) {
      if (surprises[i] > most - kMinLead) errors.suspects.push_back(kept[i]);
    }
    VLOG(1) << kept.size() << " control points are within " << errors.sigma
            << " m, and the worst has a surprise of " << most;
    if (errors.suspects.size() != 1) return errors;
    errors.blunders.push_back(errors.suspects[0]);
    std::erase(kept, errors.suspects[0]);
    errors.suspects.clear();
  }
}

}  // namespace ekfsfm
