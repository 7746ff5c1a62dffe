#pragma once

#include <optional>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// A further camera that is fixed to the first one. A rig's pose is that of its first camera.
struct RigCamera {
  Camera camera;
  // Its mount, in metres.
  std::optional<Rigid3> cam_from_first = {};
};

}  // namespace ekfsfm
