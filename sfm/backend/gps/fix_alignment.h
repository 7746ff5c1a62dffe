#pragma once

#include "sfm/backend/gps/fix_weights.h"

namespace ekfsfm {

enum class FixFault {
  kTooFew,
  kTooClose,  // The path is too short against their errors.
  kDisagree,
};

struct FixAlignment {
  std::optional<FixFault> fault;
  FixWeights weights;
  Similarity3 earth_from_model = {};
  World world = {};
  // In metres, over the ground.
  double median_error = 0;
};

// From the covariance of a turn of the whole world.
void SetOrientationSigmas(Eigen::Matrix3d covariance, World& world);

// The robust similarity from a submap to its fixes. `known` is what an IMU has settled.
FixAlignment AlignToFixes(const Map& map, int submap, const World& known);

}  // namespace ekfsfm
