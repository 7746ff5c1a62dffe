#pragma once

#include <array>
#include <cstdint>
#include <vector>

#include "sfm/dense/depth_map.h"

namespace ekfsfm {

struct DensePoint {
  Eigen::Vector3f position;
  // Towards the cameras.
  Eigen::Vector3f normal;
  // Red, green, blue.
  std::array<std::uint8_t, 4> colour = {};
  // Of its position along the line of sight, against the cameras.
  float sigma = 0;
  // From the next sample of its depth map.
  float spacing = 0;
};

// Stores those of the view's raw depths that its neighbours' bear out, each averaged with theirs.
// What has moved, glitters or lies too far for its depth to be told does not pass. Also stores them
// with their gaps grown over, for the mesh.
void FuseDepths(const Workspace& workspace, int view);

// Those depths of the view that no neighbour has more finely, so that each piece of surface
// comes from one view.
std::vector<DensePoint> PointsOfView(const Workspace& workspace, Workspace::Part depths, int view);

}  // namespace ekfsfm
