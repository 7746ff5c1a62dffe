#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Gives the frames between a submap's keyframes their final poses and covariances: each is fitted
// to the settled points, and the filter's smoother runs over them all. Views before `first` are
// left alone.
void FitNonKeyframes(Map& map, int submap, ViewId first = 0);

// KLT follows the spot on which the source's keypoint fell, which is beside the point by that
// keypoint's error, and drifts off it as the view changes. Whole surfaces drift the same way, so a
// frame between cannot tell that from its own motion. The views at both ends can. This takes both
// errors out of what the non-keyframe sees, and weighs each point by how far it drifted.
void RemoveKltDrift(const Map& map, ViewId non_keyframe, std::vector<Correspondence>& seen);

}  // namespace ekfsfm
