#include "sfm/optim/block_system.h"

#include <Eigen/Cholesky>
#include <Eigen/SparseCholesky>
#include <utility>

#include "sfm/util/parallel.h"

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

// An order of the blocks that keeps the factor sparse. Eigen would order each number by itself,
// through several copies of the matrix, which for a long capture are the peak of a run's memory.
class EliminationOrder {
 public:
  EliminationOrder() = default;
  explicit EliminationOrder(const BlockPattern& pattern) : columns_(pattern.Size()) {
    std::vector<Eigen::Triplet<double>> ones;
    ones.reserve(pattern.Blocks().size());
    for (const auto& [row, column] : pattern.Blocks()) ones.emplace_back(row, column, 1);
    SparseMatrix graph(pattern.Size(), pattern.Size());
    graph.setFromTriplets(ones.begin(), ones.end());
    Eigen::PermutationMatrix<Eigen::Dynamic> old_from_new;
    Eigen::AMDOrdering<int>()(graph, old_from_new);
    new_from_old_ = old_from_new.inverse();
    for (int i = 0; i < std::ssize(ones); ++i) {
      const int row = PlaceOf(ones[i].row());
      const int column = PlaceOf(ones[i].col());
      columns_[std::max(row, column)].push_back({std::min(row, column), i, row >= column});
    }
    for (std::vector<Entry>& column : columns_) std::ranges::sort(column, {}, &Entry::row);
  }

  [[nodiscard]] int PlaceOf(Eigen::Index block) const { return new_from_old_.indices()[block]; }

  [[nodiscard]] SparseMatrix UpperTriangle(const std::vector<Matrix6d>& blocks) const {
    const Eigen::Index size = 6 * std::ssize(columns_);
    SparseMatrix matrix(size, size);
    matrix.reserve(36 * std::ssize(blocks));
    for (int column = 0; column < size; ++column) {
      matrix.startVec(column);
      const int x = column % 6;
      for (const Entry& entry : columns_[column / 6]) {
        const Matrix6d& block = blocks[entry.index];
        for (int y = 0, row = 6 * entry.row; y < 6 && row <= column; ++y, ++row)
          matrix.insertBack(row, column) = entry.is_transposed ? block(x, y) : block(y, x);
      }
    }
    matrix.finalize();
    return matrix;
  }

  [[nodiscard]] Eigen::VectorXd Ordered(const Eigen::VectorXd& vector) const {
    return (vector.reshaped(6, new_from_old_.size()) * new_from_old_.inverse()).eval().reshaped();
  }
  [[nodiscard]] Eigen::VectorXd Restored(const Eigen::VectorXd& vector) const {
    return (vector.reshaped(6, new_from_old_.size()) * new_from_old_).eval().reshaped();
  }

 private:
  struct Entry {
    int row;
    // In the pattern.
    int index;
    bool is_transposed;
  };

  Eigen::PermutationMatrix<Eigen::Dynamic> new_from_old_;
  std::vector<std::vector<Entry>> columns_;
};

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
  EliminationOrder order;
  Eigen::SimplicialLDLT<SparseMatrix, Eigen::Upper, Eigen::NaturalOrdering<int>> sparse;
};

BlockCholesky::BlockCholesky(const BlockPattern& pattern)
    : pattern_(pattern), factors_(std::make_unique<Factors>()) {
  // Eigen's dense factorisation is blocked and vectorised, so it wins well before the matrix is
  // full. It also takes the empty system of a bundle whose views are all held.
  const size_t size = pattern.Size();
  factors_->is_dense = size == 0 || 6 * pattern.Blocks().size() > size * size;
  if (!factors_->is_dense) factors_->order = EliminationOrder(pattern);
}

BlockCholesky::~BlockCholesky() = default;

bool BlockCholesky::Factor(const std::vector<Matrix6d>& blocks) {
  if (factors_->is_dense) {
    const Eigen::Index size = Eigen::Index{6} * pattern_.Size();
    Eigen::MatrixXd matrix = Eigen::MatrixXd::Zero(size, size);
    for (size_t i = 0; i < blocks.size(); ++i) {
      const auto [row, column] = pattern_.Blocks()[i];
      matrix.block<6, 6>(Eigen::Index{6} * row, Eigen::Index{6} * column) = blocks[i];
    }
    return factors_->dense.compute(matrix).info() == Eigen::Success;
  }
  const SparseMatrix matrix = factors_->order.UpperTriangle(blocks);
  if (!std::exchange(factors_->analysed, true)) factors_->sparse.analyzePattern(matrix);
  factors_->sparse.factorize(matrix);
  return factors_->sparse.info() == Eigen::Success && factors_->sparse.vectorD().minCoeff() > 0;
}

Eigen::VectorXd BlockCholesky::Solve(const Eigen::VectorXd& right) const {
  if (factors_->is_dense) return factors_->dense.solve(right);
  return factors_->order.Restored(factors_->sparse.solve(factors_->order.Ordered(right)));
}

Eigen::VectorXd BlockCholesky::Colour(const Eigen::VectorXd& white) const {
  if (factors_->is_dense) return factors_->dense.matrixU().solve(white);
  const Eigen::VectorXd scaled = white.cwiseQuotient(factors_->sparse.vectorD().cwiseSqrt());
  return factors_->order.Restored(factors_->sparse.matrixU().solve(scaled));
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
  for (Eigen::Index i = 0; i < count; ++i) {
    const int first = 6 * factors_->order.PlaceOf(i);
    for (int x = 0; x < 6; ++x) {
      for (int y = 0; y < 6; ++y) blocks[i](y, x) = inverse(first + y, first + x);
    }
  }
  return blocks;
}

}  // namespace ekfsfm
