#pragma once

#include "sfm/map/map.h"

namespace ekfsfm {

// Whether the points alone leave some orientation in the largest segment loose. Errors that all
// views share, such as a lens's, can make a long path uncertain that is sound.
bool HasLooseOrientations(const Map& map);

}  // namespace ekfsfm
