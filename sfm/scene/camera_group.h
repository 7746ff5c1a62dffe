#pragma once

#include <optional>

#include "pose/lens/lens_parameters.h"
#include "sfm/scene/mount.h"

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

  // Whether its `information` is stiffened against the flaws that the views share. The others are
  // freed only once the views determine them. k1 and k2 trade off, so holding one back bends both.
  [[nodiscard]] bool HasStiffPrior(int parameter) const {
    return parameter == LensParameter::kFocal ||
           (parameter == LensParameter::kK1 && !free[LensParameter::kK2]);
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
  // They have principal points of their own, as under a stabiliser.
  bool shifts = false;
  // Of each camera of a rig but the first.
  std::optional<Mount> mount = {};
};

// How a view's camera comes from its group's.
struct Framing {
  // An image that is a few pixels larger or smaller is taken to be so on both sides.
  [[nodiscard]] Camera CameraIn(const CameraGroup& own) const {
    Camera camera = Zoomed(own.camera, zoom);
    camera.cx += (size.x() - own.size.x()) / 2.0 + shift.x();
    camera.cy += (size.y() - own.size.y()) / 2.0 + shift.y();
    return camera;
  }

  int group = 0;
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
  double zoom = 1;
  // Of the whole picture on the sensor, in pixels.
  Eigen::Vector2d shift = Eigen::Vector2d::Zero();
};

}  // namespace ekfsfm
