#pragma once

#include "ekfsfm/pose/rigid.h"
#include "pose/single_view/polynomial.h"

namespace ekfsfm {

using Triple = std::array<Eigen::Vector3d, 3>;

// The law of cosines for three points at distances s, u s and v s along three unit rays, reduced
// to a quartic in v and to u = numerator(v) / denominator(v) (Grunert, 1841).
struct DistanceRatios {
  DistanceRatios(const Triple& rays, const Triple& points);

  Polynomial<5> quartic;
  Polynomial<3> numerator;
  Polynomial<2> denominator;
};

// Ratios of distances are sought between this and its inverse.
constexpr double kMaxDistanceRatio = 1e3;

// Every cam_from_world that puts the points on their unit rays.
FewOf<Rigid3, 4> SolveP3p(const Triple& rays, const Triple& points);

}  // namespace ekfsfm
