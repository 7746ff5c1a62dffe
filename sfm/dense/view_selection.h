#pragma once

#include <vector>

#include "ekfsfm/sfm/reconstruction.h"
#include "pose/shutter.h"
#include "sfm/scene/pinhole_views.h"

namespace ekfsfm {

// A part of a frame that gets a depth map.
struct DenseView {
  int frame = 0;
  PinholeView pinhole;
  Rigid3 view_from_world;
  // Indices of the model's points that it sees.
  std::vector<int> points = {};
  // Other views. Each adds the most to those before it.
  std::vector<int> neighbours = {};
};

// Views of the largest model that show all of it from enough directions, in the frames' order.
// A frame that adds no direction and no resolution to those before it is left out.
std::vector<DenseView> SelectDenseViews(const Reconstruction& scene);

}  // namespace ekfsfm
