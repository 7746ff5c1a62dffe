#pragma once

#include "sfm/graph/pair_geometry.h"

namespace ekfsfm {

// Under a focal length that is far off, photographs can start as the mirror image of the scene, and
// stay so once later views have found the right one. This shows the first `keyframes` of each start
// their unguided matches again. Those that are refuted lose their poses and any zoom of their own,
// so that they can be placed afresh. Whether there were any.
bool WithdrawBentStarts(Map& map, PairGeometry& pairs, size_t keyframes);

}  // namespace ekfsfm
