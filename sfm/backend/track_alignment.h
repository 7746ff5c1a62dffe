#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Moves the keypoints of a submap's tracks to where they show one and the same spot of a surface,
// by the pixels that their views have kept, and gives them the sigmas of that. The poses must be
// about right. False if there was nothing to align.
bool AlignTracks(Map& map, int submap);

}  // namespace ekfsfm
