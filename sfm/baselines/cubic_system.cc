#include "sfm/baselines/cubic_system.h"

#include <Eigen/Eigenvalues>
#include <Eigen/LU>
#include <algorithm>
#include <array>
#include <map>

namespace ekfsfm {
namespace {

// A monomial's exponents are its decimal digits, so that multiplying is adding.
using Monomial = int;
constexpr std::array<Monomial, 5> kUnknown = {1, 10, 100, 1000, 10000};
using CubicTerms = std::vector<std::pair<Monomial, double>>;

int ExponentIn(Monomial monomial, int unknown) { return monomial / kUnknown[unknown] % 10; }

// The first unknown whose cube divides it, or else -1.
int CubedUnknown(Monomial monomial) {
  for (int unknown = 0; unknown < 4; ++unknown) {
    if (ExponentIn(monomial, unknown) >= 3) return unknown;
  }
  return -1;
}

// Macaulay's split of the monomials up to degree 2n + 1. At the roots, those without a cube are a
// basis for the rest.
struct MacaulayLayout {
  MacaulayLayout(int unknowns, bool is_odd) : row_of(kUnknown[unknowns], -1) {
    std::vector<std::vector<Monomial>> by_degree(2 * unknowns + 2);
    for (Monomial monomial = 0; monomial < kUnknown[unknowns]; ++monomial) {
      int degree = 0;
      for (int unknown = 0; unknown < unknowns; ++unknown) degree += ExponentIn(monomial, unknown);
      if (degree >= std::ssize(by_degree) || (is_odd && degree % 2 == 0)) continue;
      (CubedUnknown(monomial) < 0 ? basis : by_degree[degree]).push_back(monomial);
    }
    for (const Monomial monomial : basis) row_of[monomial] = rows++;
    for (std::vector<Monomial>& block : by_degree) {
      for (const Monomial monomial : block) row_of[monomial] = rows++;
      if (!block.empty()) blocks.push_back(std::move(block));
    }
  }

  static const MacaulayLayout& For(int unknowns, bool is_odd) {
    static const std::vector<MacaulayLayout> kLayouts = [] {
      std::vector<MacaulayLayout> layouts;
      layouts.reserve(8);
      for (int i = 0; i < 8; ++i) layouts.emplace_back(i / 2 + 1, i % 2 == 1);
      return layouts;
    }();
    return kLayouts[2 * (unknowns - 1) + static_cast<int>(is_odd)];
  }

  std::vector<Monomial> basis;
  // The others, one degree to a block.
  std::vector<std::vector<Monomial>> blocks;
  std::vector<int> row_of;
  int rows = 0;
};

using MonomialRows = Eigen::Matrix<double, Eigen::Dynamic, Eigen::Dynamic, Eigen::RowMajor>;

// Each monomial in terms of the basis. Macaulay's matrix has a multiple of one cubic for each, and
// is block-triangular by degree.
MonomialRows ReduceMonomials(const std::vector<CubicTerms>& cubics, const MacaulayLayout& layout) {
  const Eigen::Index size = std::ssize(layout.basis);
  MonomialRows reduced = MonomialRows::Identity(layout.rows, size);
  for (const std::vector<Monomial>& block : layout.blocks) {
    const int first = layout.row_of[block[0]];
    const Eigen::Index count = std::ssize(block);
    Eigen::MatrixXd unknown = Eigen::MatrixXd::Zero(count, count);
    MonomialRows known = MonomialRows::Zero(count, size);
    for (Eigen::Index i = 0; i < count; ++i) {
      const int cubed = CubedUnknown(block[i]);
      for (const auto& [monomial, coefficient] : cubics[cubed]) {
        const int row = layout.row_of[block[i] - 3 * kUnknown[cubed] + monomial];
        if (row >= first) {
          unknown(i, row - first) = coefficient;
        } else {
          known.row(i) -= coefficient * reduced.row(row);
        }
      }
    }
    const Eigen::MatrixXd solved = unknown.partialPivLu().solve(Eigen::MatrixXd(known));
    reduced.middleRows(first, count) = solved;
  }
  return reduced;
}

std::vector<CubicTerms> TermsOfCubics(const Eigen::MatrixXd& coefficients, bool& is_odd) {
  const Eigen::Index unknowns = coefficients.rows();
  std::vector<CubicTerms> cubics;
  is_odd = true;
  for (Eigen::Index cubic = 0; cubic < unknowns; ++cubic) {
    std::map<Monomial, double> terms;
    for (Eigen::Index column = 0; column < coefficients.cols(); ++column) {
      if (coefficients(cubic, column) == 0) continue;
      Monomial monomial = 0;
      int degree = 0;
      for (Eigen::Index rest = column, factor = 0; factor < 3; ++factor, rest /= unknowns + 1) {
        if (rest % (unknowns + 1) == unknowns) continue;
        monomial += kUnknown[rest % (unknowns + 1)];
        ++degree;
      }
      terms[monomial] += coefficients(cubic, column);
      is_odd = is_odd && degree % 2 == 1;
    }
    cubics.emplace_back(terms.begin(), terms.end());
  }
  return cubics;
}

// The largest of the cubics at x, each against what its terms could add up to.
double RelativeResidual(const std::vector<CubicTerms>& cubics, const Eigen::VectorXcd& x) {
  double largest = 0;
  for (const CubicTerms& cubic : cubics) {
    std::complex<double> sum = 0;
    double size = 0;
    for (const auto& [monomial, coefficient] : cubic) {
      std::complex<double> term = coefficient;
      for (int unknown = 0; unknown < x.size(); ++unknown) {
        for (int power = ExponentIn(monomial, unknown); power > 0; --power) term *= x[unknown];
      }
      sum += term;
      size += std::abs(term.real()) + std::abs(term.imag());
    }
    if (!(std::abs(sum) <= largest * size)) largest = std::abs(sum) / size;
  }
  return largest;
}

}  // namespace

CubicRoots RootsOfCubics(const Eigen::MatrixXd& coefficients) {
  const auto unknowns = static_cast<int>(coefficients.rows());
  bool is_odd = false;
  const std::vector<CubicTerms> cubics = TermsOfCubics(coefficients, is_odd);
  const MacaulayLayout& layout = MacaulayLayout::For(unknowns, is_odd);
  const MonomialRows reduced = ReduceMonomials(cubics, layout);

  // The basis at a root is an eigenvector of multiplying by any polynomial. This one is a sum of
  // the unknowns, or of their squares to keep degrees odd, with weights that tell the roots apart.
  const Eigen::VectorXd weights = Eigen::Vector4d(1, 1.37, 1.93, 2.71).head(unknowns);
  const Eigen::Index size = std::ssize(layout.basis);
  Eigen::MatrixXd action = Eigen::MatrixXd::Zero(size, size);
  for (Eigen::Index i = 0; i < size; ++i) {
    for (int unknown = 0; unknown < unknowns; ++unknown) {
      const Monomial product = layout.basis[i] + (is_odd ? 2 : 1) * kUnknown[unknown];
      action.row(i) += weights[unknown] * reduced.row(layout.row_of[product]);
    }
  }
  if (!action.allFinite()) return {};
  const Eigen::EigenSolver<Eigen::MatrixXd> solver(action);
  if (solver.info() != Eigen::Success) return {};

  constexpr double kNearlyReal = 0.1;
  const Eigen::MatrixXcd vectors = solver.eigenvectors();
  CubicRoots roots{.error = 0};
  for (Eigen::Index i = 0; i < size; ++i) {
    const std::complex<double> value = solver.eigenvalues()[i];
    if (value.imag() < 0) continue;
    Eigen::VectorXcd root(unknowns);
    std::complex<double> squares = 0;
    for (int unknown = 0; unknown < unknowns; ++unknown) {
      root[unknown] = vectors(layout.row_of[kUnknown[unknown]], i);
      squares += weights[unknown] * root[unknown] * root[unknown];
    }
    root *= is_odd ? std::sqrt(value / squares) : 1.0 / vectors(0, i);
    if (root.imag().norm() < kNearlyReal * (1 + root.real().norm()))
      roots.real.emplace_back(root.real());
    // Those that stand in for roots at infinity have few digits, and are of no use.
    constexpr double kFar = 30;
    if (root.norm() > kFar) continue;
    const double residual = RelativeResidual(cubics, root);
    roots.error = std::max(roots.error, std::isnan(residual) ? 1 : residual);
  }
  return roots;
}

}  // namespace ekfsfm
