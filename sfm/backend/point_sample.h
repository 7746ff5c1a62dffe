#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Not once the capture has had a weak step, nor for keyframes of a turn on the spot. There, depth
// and rotation trade off so freely that it takes every point to tell them apart. Nor beyond
// `max_frames`: poses on fewer points drift faster, which adds up along a path.
bool MaySamplePoints(const Map& map, std::span<const ViewId> keyframes, size_t max_frames);

// As many of the points as their keyframes' poses need. Two keyframes that are next to each other
// in a track, or next but one, keep about `per_pair` of the points that they share, and all if
// those are fewer. So a weak edge loses nothing, and neither does the scale across it.
// It takes memory by the square of the map's views.
std::vector<PointId> SamplePoints(const Map& map, std::span<const PointId> points, size_t per_pair);

}  // namespace ekfsfm
