#pragma once

#include "sfm/map/map.h"

namespace ekfsfm {

// Gives the frames between a segment's keyframes their final poses and covariances: each is fitted
// to the settled points, and the filter's smoother runs over them all.
void FitFollowers(Map& map, int segment);

}  // namespace ekfsfm
