#include "sfm/optim/terms.h"

#include <Eigen/Cholesky>
#include <Eigen/Eigenvalues>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

BlockPattern PatternOfTerms(std::span<const Term> terms, int unknowns) {
  BlockPattern pattern((unknowns + 5) / 6);
  for (const Term& term : terms) term.AddTo(pattern);
  return pattern;
}

}  // namespace

Term::Term(double error) : error_(1), jacobian_(1, 0) { error_[0] = error; }

Term Term::Prior(int first, const Matrix& error, double sigma) {
  return Term(error).By(first, Eigen::MatrixXd::Identity(error.rows(), error.rows())).Divide(sigma);
}

Term& Term::By(int first, const Matrix& derivative) {
  jacobian_.conservativeResize(Eigen::NoChange, jacobian_.cols() + derivative.cols());
  jacobian_.rightCols(derivative.cols()) = derivative;
  for (int i = 0; i < derivative.cols(); ++i) unknowns_.push_back(first + i);
  return *this;
}

Term& Term::By(int unknown, double derivative) {
  return By(unknown, Eigen::Map<const Eigen::MatrixXd>(&derivative, 1, 1));
}

Term& Term::Divide(double sigma) { return DivideEach(Vector::Constant(error_.rows(), sigma)); }

Term& Term::DivideEach(const Matrix& sigmas) {
  for (Eigen::Index row = 0; row < error_.rows(); ++row) {
    error_[row] /= sigmas(row, 0);
    jacobian_.row(row) /= sigmas(row, 0);
  }
  return *this;
}

Term& Term::Whiten(const Matrix& covariance) {
  const Eigen::LLT<Eigen::MatrixXd> factor(covariance);
  const Eigen::MatrixXd& lower = factor.matrixLLT();
  for (Eigen::Index row = 0; row < error_.rows(); ++row) {
    for (Eigen::Index above = 0; above < row; ++above) {
      error_[row] -= lower(row, above) * error_[above];
      jacobian_.row(row) -= lower(row, above) * jacobian_.row(above);
    }
    error_[row] /= lower(row, row);
    jacobian_.row(row) /= lower(row, row);
  }
  return *this;
}

Term& Term::Robustify(double scale) {
  inverse_squared_scale_ = 1 / Square(scale);
  return *this;
}

Term& Term::Weigh(double factor) {
  factor_ *= factor;
  return *this;
}

double Term::Cost() const {
  if (inverse_squared_scale_ == 0) return factor_ * error_.squaredNorm();
  return factor_ * std::log1p(error_.squaredNorm() * inverse_squared_scale_) /
         inverse_squared_scale_;
}

void Term::AddTo(BlockPattern& pattern) const {
  for (const int row : unknowns_) {
    for (const int column : unknowns_) {
      if (column != kHeld && row > column) pattern.Add(row / 6, column / 6);
    }
  }
}

void Term::AddTo(const BlockPattern& pattern, std::vector<Matrix6d>& blocks,
                 Eigen::Ref<Eigen::VectorXd> right) const {
  const double weight = factor_ / (1 + error_.squaredNorm() * inverse_squared_scale_);
  for (Eigen::Index i = 0; i < jacobian_.cols(); ++i) {
    const int row = unknowns_[i];
    if (row == kHeld) continue;
    const Vector weighted = weight * jacobian_.col(i);
    right[row] -= weighted.dot(error_);
    for (Eigen::Index j = 0; j < jacobian_.cols(); ++j) {
      const int column = unknowns_[j];
      if (column != kHeld && row / 6 >= column / 6)
        blocks[pattern.Index(row / 6, column / 6)](row % 6, column % 6) +=
            weighted.dot(jacobian_.col(j));
    }
  }
}

double CostOf(std::span<const Term> terms) {
  double cost = 0;
  for (const Term& term : terms) cost += term.Cost();
  return cost;
}

TermSystem::TermSystem(std::span<const Term> terms, int unknowns)
    : pattern_(PatternOfTerms(terms, unknowns)),
      cholesky_(pattern_),
      right_(Eigen::VectorXd::Zero(Eigen::Index{6} * pattern_.Size())) {
  std::vector<Matrix6d> blocks(pattern_.Blocks().size(), Matrix6d::Zero());
  for (const Term& term : terms) term.AddTo(pattern_, blocks, right_);
  FillUnusedRows(std::span(blocks).first(pattern_.Size()));
  is_solved_ = right_.allFinite() && cholesky_.Factor(blocks);
}

double TermSystem::VarianceOfDifference(int one, int other) const {
  const Eigen::VectorXd difference =
      Eigen::VectorXd::Unit(right_.size(), one) - Eigen::VectorXd::Unit(right_.size(), other);
  return difference.dot(cholesky_.Solve(difference));
}

double WorstSigma(const Eigen::Matrix3d& covariance) {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  return std::sqrt(solver.computeDirect(covariance, Eigen::EigenvaluesOnly).eigenvalues()[2]);
}

}  // namespace ekfsfm
