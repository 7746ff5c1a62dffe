#pragma once

#include <array>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// A camera as it is drawn.
struct Frustum {
  // Without a size, the principal point is taken for the middle. A lens that sees more than a
  // pyramid can show gets a wide one about its axis.
  static Frustum Of(const SceneCamera& camera, const Rigid3& cam_from_world);

  Rigid3 cam_from_world;
  // In the camera's axes and at a distance of 1, clockwise from the top left.
  std::array<Eigen::Vector3d, 4> corners;
};

}  // namespace ekfsfm
