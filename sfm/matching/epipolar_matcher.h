#pragma once

#include "sfm/map/map.h"

namespace ekfsfm {

// Matches the keypoints of `first` that have no triangulated point to those of `second` that lie
// near their epipolar line, and in front of both cameras. That is a few
// dozen comparisons for each, in place of thousands.
std::vector<Match> MatchAlongEpipolarLines(const Map& map, ViewId first, ViewId second);

}  // namespace ekfsfm
