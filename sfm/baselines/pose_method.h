#pragma once

#include "pose/filter/pose_filter.h"
#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// For comparisons: puts a single-frame solver's pose, on RANSAC's inliers, in place of the
// filter's. The filter then serves only to say where to look in the next frame.
FilterStep WithBaselinePose(FilterStep step, PnpSolver baseline,
                            std::span<const Correspondence> matches, const Camera& camera,
                            std::uint32_t seed);

}  // namespace ekfsfm
