#pragma once

#include "ekfsfm/sfm/map/map.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "ekfsfm/sfm/start/two_view.h"

namespace ekfsfm {

// The segments that hold views, the one with most first.
std::vector<int> SegmentsBySize(const Map& map);

// The map as its user sees it, with the reasons to doubt it. `obstacle` explains an empty one.
Reconstruction Export(const Map& map, StartObstacle obstacle);

}  // namespace ekfsfm
