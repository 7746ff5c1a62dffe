#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/frontend/starter.h"

namespace ekfsfm {

// Makes the pair the first keyframes of a new submap, and triangulates its matches.
void BeginSubmap(Map& map, const Start& start, const TriangulationOptions& options);

}  // namespace ekfsfm
