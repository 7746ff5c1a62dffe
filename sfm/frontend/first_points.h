#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/frontend/starter.h"

namespace ekfsfm {

// Makes the pair the first keyframes of a new segment, and triangulates its matches.
void BeginSegment(Map& map, const Start& start, const TriangulationOptions& options);

}  // namespace ekfsfm
