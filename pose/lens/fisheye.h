#pragma once

#include "ekfsfm/pose/camera.h"

namespace ekfsfm {

// How far from the principal point a fisheye puts a ray at this angle to its axis, in focal
// lengths.
inline double FisheyeRadius(const Camera& camera, double angle) {
  const double a2 = angle * angle;
  return angle * (1 + a2 * (camera.k1 + a2 * (camera.k2 + a2 * (camera.k3 + a2 * camera.k4))));
}

// Its derivative by the angle.
inline double FisheyeSlope(const Camera& camera, double angle) {
  const double a2 = angle * angle;
  return 1 +
         a2 * (3 * camera.k1 + a2 * (5 * camera.k2 + a2 * (7 * camera.k3 + a2 * 9 * camera.k4)));
}

}  // namespace ekfsfm
