#pragma once

#include <functional>

#include "sfm/scene/map.h"

namespace ekfsfm {

// A pose graph: moves keyframe `moved` by `correction`, holds keyframe `held`, and bends the rest
// of their submap, points included, as little as it can.
void SpreadCorrection(Map& map, ViewId held, ViewId moved, const Similarity3& correction);

// Moves each view of a submap by its own correction, and each point by one of its views'.
void BendSubmap(Map& map, int submap, const std::function<Similarity3(ViewId)>& correction_of);

}  // namespace ekfsfm
