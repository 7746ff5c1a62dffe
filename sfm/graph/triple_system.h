#pragma once

#include "sfm/optim/block_system.h"

namespace ekfsfm {

// Normal equations with three unknowns for each view. Two views share a block of six.
class TripleSystem {
 public:
  // `pattern` must have had Couple() for all views that share a term, and must outlive this.
  explicit TripleSystem(const BlockPattern& pattern) : pattern_(pattern), cholesky_(pattern) {
    Clear();
  }

  static BlockPattern EmptyPattern(int views) { return BlockPattern((views + 1) / 2); }
  static void Couple(int one, int other, BlockPattern& pattern) {
    pattern.Add(std::max(one, other) / 2, std::min(one, other) / 2);
  }

  // Also adds the transpose, unless the two are one view.
  void Add(int row, int column, const Eigen::Matrix3d& block) {
    if (row < column) return Add(column, row, block.transpose());
    Matrix6d& six = blocks_[pattern_.Index(row / 2, column / 2)];
    six.block<3, 3>(Offset(row % 2), Offset(column % 2)) += block;
    if (row != column && row / 2 == column / 2) six.topRightCorner<3, 3>() += block.transpose();
  }
  void AddRight(int view, const Eigen::Vector3d& value) {
    right_.segment<3>(Offset(view)) += value;
  }

  // A column for each view, or zeros if the system is singular. It is then empty again.
  Eigen::Matrix3Xd Solve() {
    FillUnusedRows(std::span(blocks_).first(pattern_.Size()));
    const Eigen::VectorXd step = cholesky_.Factor(blocks_) ? cholesky_.Solve(right_) : 0 * right_;
    Clear();
    return step.reshaped(3, step.size() / 3);
  }

 private:
  static Eigen::Index Offset(Eigen::Index triple) { return 3 * triple; }

  void Clear() {
    blocks_.assign(pattern_.Blocks().size(), Matrix6d::Zero());
    right_.setZero(2 * Offset(pattern_.Size()));
  }

  const BlockPattern& pattern_;
  BlockCholesky cholesky_;
  std::vector<Matrix6d> blocks_;
  Eigen::VectorXd right_;
};

}  // namespace ekfsfm
