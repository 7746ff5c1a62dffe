#pragma once

#include <vector>

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

struct RansacOptions {
  // An inlier's largest reprojection error, in units of its sigma.
  double max_error = 3;
  int max_iterations = 1000;
  std::uint32_t seed = 0;
};

struct PnpConsensus {
  Rigid3 cam_from_world;
  std::vector<Correspondence> inliers;
};

// P3P on random triples, then least squares on the best one's inliers. Needs four inliers.
std::optional<PnpConsensus> RansacPnp(std::span<const Correspondence> matches, const Camera& camera,
                                      const RansacOptions& options);

}  // namespace ekfsfm
