#pragma once

#include "sfm/dense/signed_distance.h"

namespace ekfsfm {

// In voxels, or in a sample's own spacing or sigma where that is larger.
constexpr float kTruncation = 3;

// Adds what the depth map says of each of the brick's voxels.
void ProjectBrick(const DepthMap& map, float far, float unit, BrickDistances& distances);

}  // namespace ekfsfm
