#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Gives the frames between a segment's keyframes their final poses and covariances: each is fitted
// to the settled points, and the filter's smoother runs over them all. Views before `first` are
// left alone.
void FitFollowers(Map& map, int segment, ViewId first = 0);

}  // namespace ekfsfm
