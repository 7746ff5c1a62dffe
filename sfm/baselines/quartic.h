#pragma once

#include <Eigen/Core>
#include <vector>

#include "sfm/baselines/cubic_system.h"

namespace ekfsfm {

// A quartic in up to four unknowns x. With y = (x, 1), and p the column of all products y_i y_j,
// it is p' F p. F is symmetric, and the same for y_i y_j as for y_j y_i.
class Quartic {
 public:
  static constexpr int kMaxUnknowns = 4;
  using Point = Eigen::Matrix<double, Eigen::Dynamic, 1, 0, kMaxUnknowns, 1>;

  explicit Quartic(Eigen::MatrixXd form);

  // The same function of z, where y = map (z, 1).
  [[nodiscard]] Quartic Substitute(const Eigen::MatrixXd& map) const;

  [[nodiscard]] double operator()(const Point& x) const;

  // Every local minimum. If no term has an odd degree, they come as x and -x, and this has at least
  // one of each.
  [[nodiscard]] std::vector<Point> Minima() const;

  // Newton's steps, for as long as they lead downhill.
  [[nodiscard]] Point Polish(Point x) const;

 private:
  struct Slopes;

  [[nodiscard]] Slopes SlopesAt(const Point& x) const;
  // Roughly. They are sought in axes that are reflected along `normal`.
  [[nodiscard]] CubicRoots StationaryPoints(const Eigen::VectorXd& normal) const;

  Eigen::MatrixXd form_;
  Eigen::Index unknowns_;
};

}  // namespace ekfsfm
