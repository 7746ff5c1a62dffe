#pragma once

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// A camera that moves with the one whose pose the filter has, in the world's unit.
struct MountedCamera {
  Camera camera;
  Rigid3 cam_from_rig = {};
  Eigen::Vector2i size = Eigen::Vector2i::Ones();
};

}  // namespace ekfsfm
