#pragma once

#include <stdexcept>

#include "ekfsfm/pose/camera.h"

namespace ekfsfm {

// For the cameras that callers hand to the library.
inline void RequireValid(const Camera& camera) {
  if (!camera.IsValid())
    throw std::invalid_argument("the camera needs finite numbers and positive focal lengths");
}

}  // namespace ekfsfm
