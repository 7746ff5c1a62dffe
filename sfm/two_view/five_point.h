#pragma once

#include <Eigen/Core>
#include <vector>

namespace ekfsfm {

using FiveRays = Eigen::Matrix<double, 3, 5>;

// The essential matrices, up to ten, for which second' E first = 0 in each column. The rays may
// point anywhere. By the action matrix of Stewenius, Engels and Nister (2006).
std::vector<Eigen::Matrix3d> SolveFivePoints(const FiveRays& first, const FiveRays& second);

}  // namespace ekfsfm
