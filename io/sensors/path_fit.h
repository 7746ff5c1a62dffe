#pragma once

#include <span>

#include "ekfsfm/pose/similarity.h"
#include "sfm/scene/fix.h"

namespace ekfsfm {

// How well a similarity takes camera centres to their fixes. Lengths are RMS values in metres.
struct PathFit {
  // One fix for each centre.
  static PathFit Of(std::span<const Eigen::Vector3d> centres, std::span<const Fix> fixes);

  Similarity3 earth_from_model = {};
  // Over the ground: what it leaves, and what the fixes and a model's drift would explain.
  double residual = 0;
  double tolerance = 0;
  // With the heights.
  double whole_residual = 0;
  // Of the fixes from their mean, over the ground.
  double spread = 0;
  // How many the fixes are worth, since those that are close in time share their error.
  double independent_fixes = 0;
};

}  // namespace ekfsfm
