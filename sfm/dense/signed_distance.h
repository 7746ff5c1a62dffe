#pragma once

#include <array>
#include <span>

#include "sfm/dense/brick.h"
#include "sfm/dense/depth_map.h"

namespace ekfsfm {

// Curless and Levoy's truncated signed distance, at the middles of a brick's voxels.
struct BrickDistances {
  // Positive in front of the surface, and NaN where no view tells.
  [[nodiscard]] float At(int voxel) const { return sums[voxel] / weights[voxel]; }

  Brick brick;
  std::array<float, Brick::kVoxels> sums = {};
  std::array<float, Brick::kVoxels> weights = {};
};

// What a brick gets depends on no other, so all blocks that need it find the same.
void AddDistances(const DepthMap& map, float far, float unit, std::span<BrickDistances> bricks);

}  // namespace ekfsfm
