#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/graph/turns.h"

namespace ekfsfm {

struct WeakTieOptions {
  // An edge is weak if fewer points than this are seen from both sides.
  int min_shared_points = 30;
};

// Of every model, in the order of the frames.
std::vector<WeakTie> FindWeakTies(const Map& map, const WeakTieOptions& options);

}  // namespace ekfsfm
