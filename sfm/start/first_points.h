#pragma once

#include "sfm/start/starter.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// Makes the pair the first keyframes of a new segment, and triangulates its matches.
void BeginSegment(Map& map, const Start& start, const TriangulationOptions& options);

}  // namespace ekfsfm
