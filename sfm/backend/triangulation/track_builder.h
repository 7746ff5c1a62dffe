#pragma once

#include "sfm/backend/triangulation/triangulate.h"

namespace ekfsfm {

// Turns matches between two keyframes into new, longer or merged tracks. They must fit the
// epipolar constraint of the two poses.
void BuildTracks(Map& map, ViewId first, ViewId second, std::span<const Match> matches,
                 const TriangulationOptions& options);

// Says which points a keyframe's keypoints show. Where a keypoint is in another track, the two are
// merged provided that one position fits both.
void ExtendTracks(Map& map, ViewId keyframe, std::span<const PointMatch> matches,
                  const TriangulationOptions& options);

// Estimates every point that a keyframe sees again, from all its views.
void RetriangulateSeenBy(Map& map, ViewId keyframe, const TriangulationOptions& options);

}  // namespace ekfsfm
