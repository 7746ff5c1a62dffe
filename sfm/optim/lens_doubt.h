#pragma once

#include "sfm/optim/bundle.h"

namespace ekfsfm {

// No calibration is exact, and an estimated one leaves some parameters at their usual values. This
// is what each view's covariance gains from those that a bundle adjustment holds. Each is as
// uncertain as the views leave it, and as far off as they would move it.
//
// `keypoint_variance` is the true one over the stated. The bundle is left as it was. Zeros if it
// does not determine the poses.
std::vector<Matrix6d> LensDoubt(Bundle& bundle, BundleOptions options, double keypoint_variance);

}  // namespace ekfsfm
