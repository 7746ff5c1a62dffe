#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Gives keyframes in a row one zoom where theirs differ only by noise.
void LevelZooms(Map& map, std::span<const ViewId> keyframes);

// Photographs whose zooms fall into a few tight classes are of as many cameras, or settings of one.
// Each class becomes a group that does not zoom. False if there are none. The non-keyframes must
// have been fitted.
bool SplitCameras(Map& map, int submap);

// At a steady rate from one view to the other, which may be the same.
double ZoomBetween(const Map& map, ViewId before, ViewId after, double time);

// Gives each non-keyframe the zoom that lies between theirs.
void InterpolateZooms(Map& map, int submap);

// For a view that its focal length does not fit: the factor on it under which these matches clearly
// do agree on a pose, if there is one.
std::optional<double> FindZoom(const Map& map, const Image& image,
                               std::span<const PointMatch> matches, size_t min_inliers,
                               std::uint32_t seed);

}  // namespace ekfsfm
