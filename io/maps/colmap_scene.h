#pragma once

#include <array>

#include "ekfsfm/sfm/reconstruction.h"
#include "io/base/file.h"

namespace ekfsfm {

// All of COLMAP's models that a folder holds.
struct ColmapScene {
  // Each model's frames are in the natural order of their names.
  Reconstruction scene;
  std::vector<std::string> names;
  std::vector<std::uint64_t> image_ids;
};

// `folder` is a model, or has models in it or in its sparse/ that are numbered from 0.
ColmapScene ReadColmapScene(const Path& folder);

struct ColmapPoint {
  std::uint64_t id = 0;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::array<std::uint8_t, 3> colour = {};
  double error = 0;
};

// points3D.bin or points3D.txt, as the path's suffix says.
std::vector<ColmapPoint> ParseColmapPoints(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
