#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {

enum class Seam {
  kLeft,    // There is none, or it is too slight to matter.
  kClosed,  // The segment has been adjusted to it, and the two keyframes share points.
  kBent,    // The segment's own points hold it far from the two keyframes' geometry.
};

// A segment that comes round to a seam by another way has drifted on it. Drift gives way to the
// seam's matches in an adjustment, and a stretch that has a false shape does not.
Seam CloseSeam(Map& map, PairGeometry& pairs, ViewId before, ViewId view,
               const AuditOptions& options, const TriangulationOptions& triangulation);

}  // namespace ekfsfm
