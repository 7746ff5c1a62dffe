#pragma once

#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// Turns matches between two keyframes into new, longer or merged tracks. They must fit the
// epipolar constraint of the two poses.
void LinkKeyframes(Map& map, ViewId first, ViewId second, std::span<const Match> matches,
                   const TriangulationOptions& options);

// Says that a keyframe's keypoint shows `point`. If it is in another track, the two are merged
// provided that one position fits both.
void LinkToPoint(Map& map, const Observation& observation, PointId point,
                 const TriangulationOptions& options);

// Estimates every point that a keyframe sees again, from all its views.
void RetriangulateSeenBy(Map& map, ViewId keyframe, const TriangulationOptions& options);

// The paper's way: a match without a point makes one, which never moves again.
void TriangulateOnce(Map& map, ViewId first, ViewId second, std::span<const Match> matches,
                     const TriangulationOptions& options);

}  // namespace ekfsfm
