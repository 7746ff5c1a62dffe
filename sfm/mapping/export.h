#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/map/map.h"
#include "sfm/start/two_view.h"

namespace ekfsfm {

// The segments that hold views, the one with most first.
std::vector<int> SegmentsBySize(const Map& map);

// The map as its user sees it, with the reasons to doubt it. `obstacle` explains an empty one.
Reconstruction Export(const Map& map, StartObstacle obstacle);

}  // namespace ekfsfm
