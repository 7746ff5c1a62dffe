#pragma once

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// Gauss-Newton from `start` on the reprojection errors, each divided by its sigma.
Rigid3 RefinePose(std::span<const Correspondence> matches, const Camera& camera,
                  const Rigid3& start);

}  // namespace ekfsfm
