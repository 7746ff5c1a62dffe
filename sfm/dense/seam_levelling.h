#pragma once

#include <vector>

#include "sfm/dense/atlas.h"

namespace ekfsfm {

// Gives each view the gain that fits the others' exposure, and spreads what then remains of the
// steps at the seams over the charts. Triangles that no view sees get the colours around them.
// Returns the colour of each of the mesh's vertices, as BGR.
std::vector<cv::Vec3b> LevelSeams(const SurfaceMesh& mesh, Atlas& atlas);

}  // namespace ekfsfm
