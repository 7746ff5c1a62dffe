#include "sfm/refinement/block_system.h"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <utility>

#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

using SparseMatrix = Eigen::SparseMatrix<double>;

// The inverse of L D L' at the entries where L is not zero (Takahashi, Fagan and Chen, 1973).
class SelectedInverse {
 public:
  SelectedInverse(const SparseMatrix& lower, const Eigen::VectorXd& pivots)
      : below_(lower), diagonal_(pivots.size()) {
    const int* starts = lower.outerIndexPtr();
    const int* rows = lower.innerIndexPtr();
    const double* factor = lower.valuePtr();
    double* inverse = below_.valuePtr();
    std::vector<int> slot_of_row(pivots.size(), -1);
    for (Eigen::Index column = pivots.size(); column-- > 0;) {
      const int begin = starts[column];
      const int end = starts[column + 1];
      for (int k = begin; k < end; ++k) {
        slot_of_row[rows[k]] = k;
        inverse[k] = -factor[k] * diagonal_[rows[k]];
      }
      for (int k = begin; k < end; ++k) {
        for (int entry = starts[rows[k]]; entry < starts[rows[k] + 1]; ++entry) {
          const int slot = slot_of_row[rows[entry]];
          if (slot < 0) continue;
          inverse[slot] -= factor[k] * inverse[entry];
          inverse[k] -= factor[slot] * inverse[entry];
        }
      }
      diagonal_[column] = 1 / pivots[column];
      for (int k = begin; k < end; ++k) {
        diagonal_[column] -= factor[k] * inverse[k];
        slot_of_row[rows[k]] = -1;
      }
    }
  }

  double operator()(int row, int column) const {
    return row == column ? diagonal_[row]
                         : below_.coeff(std::max(row, column), std::min(row, column));
  }

 private:
  SparseMatrix below_;
  Eigen::VectorXd diagonal_;
};

}  // namespace

BlockPattern::BlockPattern(int size) : indices_(size) {
  for (int row = 0; row < size; ++row) Add(row, row);
}

void BlockPattern::Add(int row, int column) {
  std::vector<int>& indices = indices_[row];
  if (row - column >= std::ssize(indices)) indices.resize(row - column + 1, -1);
  if (indices[row - column] >= 0) return;
  indices[row - column] = static_cast<int>(blocks_.size());
  blocks_.emplace_back(row, column);
}

void FillUnusedRows(std::span<Matrix6d> diagonal_blocks) {
  for (Matrix6d& block : diagonal_blocks) {
    for (double& entry : block.diagonal()) entry = entry == 0 ? 1 : entry;
  }
}

struct BlockCholesky::Factors {
  bool is_dense = false;
  bool analysed = false;
  Eigen::LLT<Eigen::MatrixXd> dense;
  Eigen::SimplicialLDLT<SparseMatrix> sparse;
};

BlockCholesky::BlockCholesky(const BlockPattern& pattern)
    : pattern_(pattern), factors_(std::make_unique<Factors>()) {
  // Eigen's dense factorisation is blocked and vectorised, so it wins well before the matrix is
  // full. It also takes the empty system of a bundle whose views are all held.
  const size_t size = pattern.Size();
  factors_->is_dense = size == 0 || 6 * pattern.Blocks().size() > size * size;
}

BlockCholesky::~BlockCholesky() = default;

bool BlockCholesky::Factor(const std::vector<Matrix6d>& blocks) {
  const Eigen::Index size = Eigen::Index{6} * pattern_.Size();
  if (factors_->is_dense) {
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
    for (size_t i = 0; i < blocks.size(); ++i) {
      const auto [row, column] = pattern_.Blocks()[i];
      matrix.block<6, 6>(Eigen::Index{6} * row, Eigen::Index{6} * column) = blocks[i];
    }
    return factors_->dense.compute(matrix).info() == Eigen::Success;
  }
  std::vector<Eigen::Triplet<double>> entries;
  entries.reserve(36 * blocks.size());
  for (size_t i = 0; i < blocks.size(); ++i) {
    const auto [row, column] = pattern_.Blocks()[i];
    for (int x = 0; x < 6; ++x) {
      for (int y = row == column ? x : 0; y < 6; ++y)
        entries.emplace_back(6 * row + y, 6 * column + x, blocks[i](y, x));
    }
  }
  SparseMatrix matrix(size, size);
  matrix.setFromTriplets(entries.begin(), entries.end());
  if (!std::exchange(factors_->analysed, true)) factors_->sparse.analyzePattern(matrix);
  factors_->sparse.factorize(matrix);
  return factors_->sparse.info() == Eigen::Success && factors_->sparse.vectorD().minCoeff() > 0;
}

Eigen::VectorXd BlockCholesky::Solve(const Eigen::VectorXd& right) const {
  if (factors_->is_dense) return factors_->dense.solve(right);
  return factors_->sparse.solve(right);
}

std::vector<Matrix6d> BlockCholesky::InverseDiagonal() const {
  const Eigen::Index count = pattern_.Size();
  std::vector<Matrix6d> blocks(count);
  if (factors_->is_dense) {
    ForEachIndex(
        blocks.size(),
        [&](size_t i) {
          const Eigen::Index rest = 6 * (count - static_cast<Eigen::Index>(i));
          const Eigen::MatrixXd half = factors_->dense.matrixLLT()
                                           .bottomRightCorner(rest, rest)
                                           .triangularView<Eigen::Lower>()
                                           .solve(Eigen::MatrixXd::Identity(rest, 6));
          blocks[i] = half.transpose() * half;
        },
        4);
    return blocks;
  }
  const SelectedInverse inverse(factors_->sparse.matrixL().nestedExpression(),
                                factors_->sparse.vectorD());
  const auto& position = factors_->sparse.permutationP().indices();
  for (Eigen::Index i = 0; i < count; ++i) {
    for (int x = 0; x < 6; ++x) {
      for (int y = 0; y < 6; ++y)
        blocks[i](y, x) = inverse(position[6 * i + y], position[6 * i + x]);
    }
  }
  return blocks;
}

}  // namespace ekfsfm
