#include "sfm/baselines/quartic.h"

#include <Eigen/Cholesky>
#include <algorithm>
#include <array>

namespace ekfsfm {
namespace {

constexpr int kMaxLifted = Quartic::kMaxUnknowns + 1;
using Lifted = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxLifted, 1>;
using LiftedProducts = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxLifted * kMaxLifted, 1>;

Lifted WithOne(const Quartic::Point& x) {
  Lifted y = Lifted::Ones(x.size() + 1);
  for (Eigen::Index i = 0; i < x.size(); ++i) y[i] = x[i];
  return y;
}

LiftedProducts ProductsOf(const Lifted& y) {
  LiftedProducts products(y.size() * y.size());
  for (Eigen::Index i = 0; i < products.size(); ++i)
    products[i] = y[i / y.size()] * y[i % y.size()];
  return products;
}

}  // namespace

// A quarter of each.
struct Quartic::Slopes {
  Eigen::VectorXd gradient;
  Eigen::MatrixXd hessian;
};

Quartic::Quartic(Eigen::MatrixXd form)
    : form_(std::move(form)), unknowns_(std::lround(std::sqrt(form_.rows())) - 1) {}

Quartic Quartic::Substitute(const Eigen::MatrixXd& map) const {
  Eigen::MatrixXd products(map.rows() * map.rows(), map.cols() * map.cols());
  for (Eigen::Index i = 0; i < map.rows(); ++i) {
    for (Eigen::Index j = 0; j < map.cols(); ++j)
      products.block(i * map.rows(), j * map.cols(), map.rows(), map.cols()) = map(i, j) * map;
  }
  return Quartic((products.transpose() * form_).eval() * products);
}

double Quartic::operator()(const Point& x) const {
  const LiftedProducts products = ProductsOf(WithOne(x));
  return products.dot(form_.lazyProduct(products));
}

Quartic::Slopes Quartic::SlopesAt(const Point& x) const {
  const Eigen::VectorXd y = WithOne(x);
  const Eigen::Index size = y.size();
  const LiftedProducts pull = form_.lazyProduct(ProductsOf(y));
  Slopes slopes{Eigen::VectorXd(unknowns_), Eigen::MatrixXd(unknowns_, unknowns_)};
  for (Eigen::Index i = 0; i < unknowns_; ++i) {
    slopes.gradient[i] = pull.segment(i * size, size).dot(y);
    for (Eigen::Index j = 0; j < unknowns_; ++j) {
      slopes.hessian(i, j) = pull[i * size + j] +
                             2 * y.dot(form_.block(i * size, j * size, size, size).lazyProduct(y));
    }
  }
  return slopes;
}

Quartic::Point Quartic::Polish(Point x) const {
  constexpr int kMaxSteps = 30;
  constexpr int kMaxHalvings = 5;
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    const Slopes slopes = SlopesAt(x);
    const Eigen::LLT<Eigen::MatrixXd> factor(slopes.hessian);
    if (factor.info() != Eigen::Success) break;
    Point step = factor.solve(slopes.gradient);
    // The cost has half the digits of so short a step, and cannot judge it.
    if (step.norm() < 1e-6 * (1 + x.norm())) return x - step;
    const double cost = (*this)(x);
    int halvings = 0;
    for (; halvings < kMaxHalvings && !((*this)(x - step) < cost); ++halvings) step /= 2;
    if (halvings == kMaxHalvings) break;
    x -= step;
  }
  return x;
}

CubicRoots Quartic::StationaryPoints(const Eigen::VectorXd& normal) const {
  const Eigen::Index size = unknowns_ + 1;
  Eigen::MatrixXd reflection = Eigen::MatrixXd::Identity(size, size);
  reflection.topLeftCorner(unknowns_, unknowns_) -= 2 * normal * normal.transpose();
  const Eigen::MatrixXd form = Substitute(reflection).form_;

  // A trace of x^4 brings in the stationary points at infinity. Polishing takes its bias out.
  constexpr double kTrace = 1e-8;
  Eigen::MatrixXd gradient(unknowns_, size * size * size);
  for (Eigen::Index i = 0; i < unknowns_; ++i) {
    for (Eigen::Index j = 0; j < size; ++j)
      gradient.row(i).segment(j * size * size, size * size) = form.row(i * size + j);
    gradient(i, (i * size + i) * size + i) += kTrace * form.trace();
  }

  CubicRoots roots = RootsOfCubics(gradient);
  for (Eigen::VectorXd& root : roots.real) root -= 2 * normal.dot(root) * normal;
  return roots;
}

std::vector<Quartic::Point> Quartic::Minima() const {
  if (unknowns_ == 0) return {Point()};
  // The solver loses digits where the data is near a special position to the axes, by a symmetry or
  // by chance. So arbitrary axes are tried until its roots bear checking.
  constexpr std::array<std::array<double, kMaxUnknowns>, 4> kNormals = {
      {{0.83, -0.47, 0.29, 0.61},
       {0.31, 0.79, -0.67, 0.23},
       {0.59, 0.19, 0.73, -0.89},
       {-0.37, 0.97, 0.53, 0.71}}};
  constexpr double kMaxError = 1e-5;
  std::vector<Point> minima;
  for (const auto& normal : kNormals) {
    const CubicRoots roots =
        StationaryPoints(Eigen::Vector4d(normal.data()).head(unknowns_).normalized());
    for (const Eigen::VectorXd& root : roots.real) {
      const Point x = Polish(root);
      // A minimum may be flat in some direction, as for a plane that faces the camera.
      Eigen::MatrixXd hessian = SlopesAt(x).hessian;
      hessian.diagonal().array() += 1e-4 * hessian.trace();
      const auto is_same = [&](const Point& other) { return (other - x).norm() < 1e-7; };
      if (x.allFinite() && hessian.llt().info() == Eigen::Success &&
          std::ranges::none_of(minima, is_same))
        minima.push_back(x);
    }
    if (roots.error < kMaxError && !minima.empty()) break;
  }
  return minima;
}

}  // namespace ekfsfm
