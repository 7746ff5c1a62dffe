#pragma once

#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {

// Afterwards no edge has more than two triangles, and those of a vertex form one fan.
void MakeManifold(SurfaceMesh& mesh);

// Keeps the connected pieces that have this area in square voxels, and this share of the largest's.
void RemoveScraps(SurfaceMesh& mesh, double min_area, double min_share);

// Spans each border of a manifold mesh that is at most so many voxels long with the least area.
void CloseHoles(SurfaceMesh& mesh, float max_length);

// Of a manifold mesh.
bool IsWatertight(const SurfaceMesh& mesh);

}  // namespace ekfsfm
