#pragma once

#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

struct RefinementOptions {
  // How many of a new keyframe's neighbours are adjusted with it.
  size_t window = 5;
  // The focal length and k1 are unknown, and refined whenever a whole segment is.
  bool refine_camera = false;
  TriangulationOptions triangulation = {};
};

// Adjusts a new keyframe, its neighbours and the points that they see.
void RefineAround(Map& map, ViewId keyframe, const RefinementOptions& options);

// Adjusts every keyframe and point of a segment.
void RefineSegment(Map& map, int segment, const RefinementOptions& options);

// For the end of a run: completes the tracks, adjusts to convergence, fits the frames between
// keyframes to the result, and gives every view its covariance.
void PolishSegment(Map& map, int segment, const RefinementOptions& options);

}  // namespace ekfsfm
