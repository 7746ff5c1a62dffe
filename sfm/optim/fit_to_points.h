#pragma once

#include "pose/filter/robust_filter.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {

// An image's pose and covariance given the points that it sees, with no help from the motion.
inline FilterStep FitToPoints(const Image& image, std::span<const Correspondence> seen) {
  return RobustFilter(image.camera).Try(0, seen, image.CamFromWorld());
}

struct FreeFraming {
  bool zoom = false;
  std::optional<Bundle::ShiftPrior> shift = {};
  bool with_covariance = false;
};

struct FittedFraming {
  Rigid3 cam_from_world;
  Framing framing;
  // Given the points. Zero unless they were asked for.
  Matrix6d covariance = Matrix6d::Zero();
  Eigen::Vector2d shift_sigma = Eigen::Vector2d::Zero();
};

// The pose together with what is free of the framing, from a rough pose. `seen` may hold outliers.
FittedFraming FitFraming(const Image& image, const Rigid3& cam_from_world,
                         const ShutterMotion& shutter_motion, std::span<const Correspondence> seen,
                         const FreeFraming& free);

}  // namespace ekfsfm
