#pragma once

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// Runs a solver that needs an image plane on any lens. A wide one's matches are seen through a
// pinhole that looks where most of them are, and all of them then refine that pose.
std::optional<Rigid3> SolveThroughPinhole(PnpSolver solver, std::span<const Correspondence> matches,
                                          const Camera& camera);

}  // namespace ekfsfm
