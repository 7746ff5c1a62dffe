#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Moves the keypoints of a submap's tracks to where they show one and the same spot of a surface,
// and gives them the sigmas of that. It uses up the pixels that their views have kept. The poses
// must be about right. False if there was nothing to align.
bool AlignTracks(Map& map, int submap);

}  // namespace ekfsfm
