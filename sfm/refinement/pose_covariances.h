#pragma once

#include "sfm/refinement/bundle.h"

namespace ekfsfm {

// Each view's marginal covariance, with the noise level taken from the data. Zero for fixed
// views, and empty if the problem does not determine the poses.
std::vector<Matrix6d> PoseCovariances(const Bundle& bundle, const BundleOptions& options);

}  // namespace ekfsfm
