#pragma once

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

// EPnP+GN (Lepetit, Moreno-Noguer and Fua, 2009): the control points are a combination of null
// vectors, whose weights Gauss-Newton fits to the known distances between them.
std::optional<Rigid3> SolveEpnp(std::span<const Correspondence> matches, const Camera& camera);

}  // namespace ekfsfm
