#pragma once

#include <memory>
#include <optional>
#include <span>
#include <vector>

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// Which 6x6 blocks of a symmetric matrix's lower triangle are not zero.
class BlockPattern {
 public:
  // Starts with the diagonal.
  explicit BlockPattern(int size);

  // Both need row >= column.
  void Add(int row, int column);
  [[nodiscard]] int Index(int row, int column) const { return indices_[row][row - column]; }

  [[nodiscard]] int Size() const { return static_cast<int>(indices_.size()); }
  [[nodiscard]] bool IsFull() const {
    return 2 * blocks_.size() == indices_.size() * (indices_.size() + 1);
  }
  // The row and column of each index.
  [[nodiscard]] const std::vector<std::pair<int, int>>& Blocks() const { return blocks_; }

 private:
  // For each row, from the diagonal leftwards.
  std::vector<std::vector<int>> indices_;
  std::vector<std::pair<int, int>> blocks_;
};

// Gives a one to each row that is unused, or that nothing measures.
void FillUnusedRows(std::span<Matrix6d> diagonal_blocks);

// Cholesky for matrices of one BlockPattern: dense when that is small or full, else sparse.
class BlockCholesky {
 public:
  explicit BlockCholesky(const BlockPattern& pattern);
  ~BlockCholesky();

  // False unless the matrix is positive definite.
  bool Factor(const std::vector<Matrix6d>& blocks);

  [[nodiscard]] Eigen::VectorXd Solve(const Eigen::VectorXd& right) const;

  // Turns white noise into noise whose covariance is the inverse.
  [[nodiscard]] Eigen::VectorXd Colour(const Eigen::VectorXd& white) const;

  // The diagonal blocks of the inverse, at about the cost of factoring.
  [[nodiscard]] std::vector<Matrix6d> InverseDiagonal() const;

 private:
  struct Factors;
  const BlockPattern& pattern_;
  std::unique_ptr<Factors> factors_;
};

}  // namespace ekfsfm
