#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// How likely a camera is to find a point again that is in its image and not hidden. A logistic
// model, fitted to true edges in real captures. docs/trust.md has its terms.

// For a typical point, given the rays to it from where it was seen and from where it is sought.
double ChanceOfFinding(const Eigen::Vector3d& seen_along, const Eigen::Vector3d& sought_along);

// For the point of `seen`, by how well it has lasted in views other than the one that seeks it.
double ChanceOfFinding(const Map& map, const Observation& seen, ViewId seeker,
                       const Eigen::Vector3d& sought_from);

// Of points close together, so many of which are found on average, from this far aside.
double OddsOfFindingAny(double expected, double angle_deg);

}  // namespace ekfsfm
