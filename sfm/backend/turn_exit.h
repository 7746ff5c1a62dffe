#pragma once

#include "sfm/optim/bundle.h"
#include "sfm/scene/map.h"

// During a turn on the spot, the camera's wobble gives the directions depths, which are as likely
// the mirror image of the true ones. Travel then fits them badly, and no adjustment gets out.
namespace ekfsfm {

// Whether the keyframe sees mostly directions, and fits them clearly worse than the one before did.
bool OutgrowsItsDirections(const Map& map, ViewId keyframe);

// Adjusts the bundle as it is, and again with every point put back at its assumed distance, or else
// at `depth`. It keeps the cheaper.
void AdjustAlsoFromFlat(Bundle& bundle, double depth);

}  // namespace ekfsfm
