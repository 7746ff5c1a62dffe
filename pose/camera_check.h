#pragma once

#include <stdexcept>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/rig.h"

namespace ekfsfm {

// For the cameras that callers hand to the library.
inline void RequireValid(const Camera& camera) {
  if (!camera.IsValid())
    throw std::invalid_argument("the camera needs finite numbers and positive focal lengths");
}

inline void RequireValid(const RigCamera& other) {
  RequireValid(other.camera);
  const Rigid3 mount = other.cam_from_first.value_or(Rigid3{});
  if (!(std::abs(mount.rotation.norm() - 1) < 1e-3) || !mount.translation.allFinite())
    throw std::invalid_argument("a mount must be a unit quaternion and a finite translation");
}

}  // namespace ekfsfm
