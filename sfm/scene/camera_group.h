#pragma once

#include <optional>

#include "pose/lens/lens_parameters.h"

namespace ekfsfm {

// What a frame's file says of its camera.
struct CameraTag {
  // A hash of the make, model and lens, or zero.
  size_t device = 0;
  // In pixels, or zero.
  double focal_length = 0;
  // From a calibration that gives this very image its own.
  std::optional<Camera> camera = {};
  // A hash of the serial numbers, or zero.
  size_t body = 0;

  bool operator==(const CameraTag&) const = default;
};

// The intrinsics that some views share.
struct CameraGroup {
  // The prior less the estimate.
  [[nodiscard]] double PriorError(int parameter) const {
    return information[parameter] == 0 ? 0 : ValueOf(prior, parameter) - ValueOf(camera, parameter);
  }

  Camera camera;
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
  CameraTag tag = {};
  // What a bundle adjustment of the camera may change.
  LensSet free = {};
  // What is known without the images, and one over its variance.
  Camera prior = {};
  LensVector information = LensVector::Zero();
  // Of the estimate, once the map is polished.
  LensVector sigma = LensVector::Zero();
  // Its views have focal lengths of their own.
  bool zooms = false;
};

// How a view's camera comes from its group's.
struct Framing {
  // An image that is a few pixels larger or smaller is taken to be so on both sides.
  [[nodiscard]] Camera CameraIn(const CameraGroup& own) const {
    Camera camera = Zoomed(own.camera, zoom);
    camera.cx += (size.x() - own.size.x()) / 2.0;
    camera.cy += (size.y() - own.size.y()) / 2.0;
    return camera;
  }

  int group = 0;
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
  double zoom = 1;
};

}  // namespace ekfsfm
