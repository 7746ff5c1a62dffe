#include "sfm/two_view/five_point.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <array>

namespace ekfsfm {
namespace {

// E = x X + y Y + z Z + W. A polynomial's terms are the last 4, 10 or 20 of these powers of x, y,
// z.
constexpr std::array<int, 20> kPowers = {300, 210, 201, 120, 111, 102, 30,  21, 12, 3,
                                         200, 110, 101, 20,  11,  2,   100, 10, 1,  0};
template <int Terms>
using Polynomial = Eigen::Matrix<double, 1, Terms>;

// The term that is the product of any of the last ten with any of the last four.
constexpr auto kProducts = [] {
  std::array<std::array<int, 4>, 10> products = {};
  for (int i = 0; i < 10; ++i) {
    for (int j = 0; j < 4; ++j) {
      while (kPowers[products[i][j]] != kPowers[10 + i] + kPowers[16 + j]) ++products[i][j];
    }
  }
  return products;
}();

template <int Terms, int ProductTerms = Terms == 4 ? 10 : 20>
Polynomial<ProductTerms> TimesLinear(const Polynomial<Terms>& one, const Polynomial<4>& linear) {
  Polynomial<ProductTerms> product = Polynomial<ProductTerms>::Zero();
  for (int i = 0; i < Terms; ++i) {
    for (int j = 0; j < 4; ++j)
      product[kProducts[10 - Terms + i][j] - (20 - ProductTerms)] += one[i] * linear[j];
  }
  return product;
}

// Its columns are X, Y, Z and W, each row by row.
using NullSpace = Eigen::Matrix<double, 9, 4>;

// det(E) = 0, and 2 E E' E - trace(E E') E = 0.
Eigen::Matrix<double, 10, 20> EssentialConstraints(const NullSpace& basis) {
  const auto entry = [&](int row, int column) -> Polynomial<4> {
    return basis.row(3 * row + column % 3);
  };
  std::array<std::array<Polynomial<10>, 3>, 3> gram;
  for (int i = 0; i < 3; ++i) {
    for (int j = 0; j <= i; ++j) {
      gram[i][j].setZero();
      for (int k = 0; k < 3; ++k) gram[i][j] += TimesLinear(entry(i, k), entry(j, k));
      gram[j][i] = gram[i][j];
    }
  }
  const Polynomial<10> half_trace = (gram[0][0] + gram[1][1] + gram[2][2]) / 2;
  Eigen::Matrix<double, 10, 20> constraints = Eigen::Matrix<double, 10, 20>::Zero();
  for (int i = 0; i < 3; ++i) {
    gram[i][i] -= half_trace;
    for (int j = 0; j < 3; ++j) {
      for (int k = 0; k < 3; ++k)
        constraints.row(3 * i + j) += TimesLinear(gram[i][k], entry(k, j));
    }
    const Polynomial<10> minor = TimesLinear(entry(1, i + 1), entry(2, i + 2)) -
                                 TimesLinear(entry(1, i + 2), entry(2, i + 1));
    constraints.row(9) += TimesLinear(minor, entry(0, i));
  }
  return constraints;
}

}  // namespace

std::vector<Eigen::Matrix3d> SolveFivePoints(const FiveRays& first, const FiveRays& second) {
  Eigen::Matrix<double, 9, 5> epipolar;
  for (int i = 0; i < 5; ++i)
    epipolar.col(i) = (first.col(i) * second.col(i).transpose()).reshaped();
  NullSpace basis = NullSpace::Zero();
  basis.bottomRows<4>().setIdentity();
  basis.applyOnTheLeft(epipolar.householderQr().householderQ());

  const Eigen::Matrix<double, 10, 20> constraints = EssentialConstraints(basis);
  using Matrix10d = Eigen::Matrix<double, 10, 10>;
  const Matrix10d cubic_by_lower =
      -constraints.leftCols<10>().partialPivLu().solve(constraints.rightCols<10>());
  // What multiplying by x makes of the ten lower terms.
  Matrix10d action = Matrix10d::Zero();
  action.topRows<6>() = cubic_by_lower.topRows<6>();
  action(6, 0) = action(7, 1) = action(8, 2) = action(9, 6) = 1;
  std::vector<Eigen::Matrix3d> essentials;
  if (!action.allFinite()) return essentials;
  const Eigen::EigenSolver<Matrix10d> roots(action);
  for (int i = 0; i < 10 && roots.info() == Eigen::Success; ++i) {
    if (roots.eigenvalues()[i].imag() != 0) continue;
    const Eigen::Matrix<double, 9, 1> entries = basis * roots.pseudoEigenvectors().col(i).tail<4>();
    essentials.emplace_back(entries.normalized().reshaped(3, 3).transpose());
  }
  return essentials;
}

}  // namespace ekfsfm
