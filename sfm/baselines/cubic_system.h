#pragma once

#include <Eigen/Core>
#include <vector>

namespace ekfsfm {

struct CubicRoots {
  std::vector<Eigen::VectorXd> real = {};
  // The largest relative residual among the real and the complex roots, up to 1. It is large if the
  // axes are near a special position, and roots may then be missing.
  double error = 1;
};

// The real roots of n cubics in n unknowns x, for n up to four, roughly: also the real parts of
// those that are nearly real, as a double root is after rounding. With y = (x, 1) and m = n + 1,
// cubic `a` is the sum of coefficients(a, (b m + c) m + d) y_b y_c y_d.
//
// The roots must be finite, and the axes in general position. If no term has an even degree, roots
// come as x and -x. One of each is then returned, and not the one at zero.
CubicRoots RootsOfCubics(const Eigen::MatrixXd& coefficients);

}  // namespace ekfsfm
