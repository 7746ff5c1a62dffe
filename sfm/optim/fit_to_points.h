#pragma once

#include "pose/filter/robust_filter.h"
#include "sfm/scene/image.h"

namespace ekfsfm {

// An image's pose and covariance given the points that it sees, with no help from the motion.
inline FilterStep FitToPoints(const Image& image, std::span<const Correspondence> seen) {
  return RobustFilter(image.camera).Try(0, seen, image.CamFromWorld());
}

}  // namespace ekfsfm
