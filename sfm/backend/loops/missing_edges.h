#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {

enum class MissingEdge {
  kLeft,    // There is none, or it is too slight to matter.
  kClosed,  // The submap has been adjusted to it, and the two keyframes share points.
  kBent,    // The submap's own points hold it far from the two keyframes' geometry.
};

// A submap that comes round to a missing edge by another way has drifted on it. Drift gives way to
// the missing edge's matches in a bundle adjustment, and a stretch that has a false shape does not.
MissingEdge CloseMissingEdge(Map& map, PairGeometry& pairs, ViewId before, ViewId view,
                             const AuditOptions& options,
                             const TriangulationOptions& triangulation);

}  // namespace ekfsfm
