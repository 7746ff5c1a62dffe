#pragma once

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

struct ExportOptions {
  // Observations that the last adjustment left this many sigmas off are not passed on.
  double max_error = 4;
  // Two views cannot expose a wrong match along the epipolar line, so such points are the stray
  // ones. They are kept only in a model that has fewer other points than this.
  int enough_points = 200;
  // The points are those of a saved map, so they need no views here to confirm them.
  bool is_localised = false;
};

// The map's poses and points as its user sees them, with no judgement and no messages.
Reconstruction Export(const Map& map, const ExportOptions& options);

}  // namespace ekfsfm
