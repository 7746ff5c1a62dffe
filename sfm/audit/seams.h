#pragma once

#include "sfm/audit/auditor.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// For each view, the keyframe that the frame before it in the capture's order is, or follows.
std::vector<ViewId> KeyframesBefore(const Map& map);

// Two keyframes that follow each other, yet share hardly a point, lie on either side of a seam.
// This is their own geometry if they do, and if it is clear.
std::optional<TwoViewPose> PoseAcrossSeam(const Map& map, PairGeometry& pairs, ViewId before,
                                          ViewId view, const AuditOptions& options);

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
