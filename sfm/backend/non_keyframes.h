#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Gives the frames between a submap's keyframes their final poses and covariances: each is fitted
// to the settled points, and the filter's smoother runs over them all. Views before `first` are
// left alone.
void FitNonKeyframes(Map& map, int submap, ViewId first = 0);

}  // namespace ekfsfm
