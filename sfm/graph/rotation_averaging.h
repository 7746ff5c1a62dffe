#pragma once

#include "sfm/graph/cycles.h"

namespace ekfsfm {

// Each view's cam_from_world, with the root of its tree as the world. They start along the tree,
// and are fitted to all trusted edges by reweighted least squares, each under its own covariance.
std::vector<Eigen::Quaterniond> AverageRotations(int views, std::span<const GraphEdge> edges);

}  // namespace ekfsfm
