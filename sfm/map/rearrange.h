#pragma once

#include "sfm/map/map.h"

// Changes that give views other numbers.
namespace ekfsfm {

// Adds all of `other`, with cameras and segments of its own.
void Append(Map other, Map& map);

// Keeps these views, in this order, and returns each view's new number, or kNone. No other may be
// a keyframe.
std::vector<ViewId> KeepViews(Map& map, std::span<const ViewId> order);

}  // namespace ekfsfm
