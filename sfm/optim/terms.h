#pragma once

#include <span>

#include "sfm/optim/block_system.h"

namespace ekfsfm {

// One measurement's part of a least-squares problem over numbered unknowns, linearised.
//
//   terms.emplace_back(predicted - measured).By(first_unknown, derivative).Divide(sigma);
class Term {
 public:
  static constexpr int kMaxRows = 9;
  static constexpr int kMaxUnknowns = 64;
  // The number of an unknown that is not to move.
  static constexpr int kHeld = -1;
  using Vector = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxRows, 1>;
  using Matrix = Eigen::Ref<const Eigen::MatrixXd>;

  explicit Term(const Matrix& error) : error_(error), jacobian_(error.rows(), 0) {}
  explicit Term(double error);
  // For unknowns in a row that are `error` away from what is expected of them.
  static Term Prior(int first, const Matrix& error, double sigma);

  // The derivative by unknowns in a row. Those that are named twice add up.
  Term& By(int first, const Matrix& derivative);
  Term& By(int unknown, double derivative);

  // These three take the error to sigmas, and come after all By().
  Term& Divide(double sigma);
  Term& DivideEach(const Matrix& sigmas);
  Term& Whiten(const Matrix& covariance);
  // The Cauchy loss, with its scale in sigmas. It comes after those.
  Term& Robustify(double scale);
  // Multiplies the cost.
  Term& Weigh(double factor);

  [[nodiscard]] const Vector& Error() const { return error_; }
  [[nodiscard]] double Cost() const;

  template <typename NewNumber>
  void Renumber(const NewNumber& new_number) {
    for (int& unknown : unknowns_) unknown = new_number(unknown);
  }
  // Unknowns are six to a block. `right` gets minus the gradient.
  void AddTo(BlockPattern& pattern) const;
  void AddTo(const BlockPattern& pattern, std::vector<Matrix6d>& blocks,
             Eigen::Ref<Eigen::VectorXd> right) const;

 private:
  Vector error_;
  Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, 0, kMaxRows, kMaxUnknowns> jacobian_;
  std::vector<int> unknowns_;
  double inverse_squared_scale_ = 0;
  double factor_ = 1;
};

double CostOf(std::span<const Term> terms);

// The normal equations of some terms, factored. An unknown that none of them has does not move.
class TermSystem {
 public:
  TermSystem(std::span<const Term> terms, int unknowns);

  // The others need this.
  [[nodiscard]] bool IsSolved() const { return is_solved_; }
  // Gauss-Newton's, padded to whole blocks.
  [[nodiscard]] Eigen::VectorXd Step() const { return cholesky_.Solve(right_); }
  // Of each block.
  [[nodiscard]] std::vector<Matrix6d> Covariances() const { return cholesky_.InverseDiagonal(); }
  [[nodiscard]] double VarianceOfDifference(int one, int other) const;

 private:
  BlockPattern pattern_;
  BlockCholesky cholesky_;
  Eigen::VectorXd right_;
  bool is_solved_;
};

// The standard deviation along the worst axis.
double WorstSigma(const Eigen::Matrix3d& covariance);

}  // namespace ekfsfm
