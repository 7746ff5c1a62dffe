#pragma once

#include "pose/filter/robust_filter.h"
#include "sfm/map/map.h"

namespace ekfsfm {

// A view's pose and covariance given the points that it sees, with no help from the motion.
inline FilterStep FitToPoints(const Map& map, ViewId id) {
  const View& view = map.views[id];
  return RobustFilter(view.camera).Try(0, map.SeenBy(id), view.CamFromWorld());
}

}  // namespace ekfsfm
