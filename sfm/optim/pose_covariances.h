#pragma once

#include "sfm/optim/shared_parameters.h"

namespace ekfsfm {

struct BundleCovariances {
  // Zero for fixed views.
  std::vector<Matrix6d> views = {};
  // With its standard deviation.
  std::vector<std::pair<SharedParameters::Parameter, double>> shared = {};
  // Of each block of the extra unknowns.
  std::vector<Matrix6d> extra = {};
  // The keypoints' true variance over their stated one.
  double keypoint_variance = 1;
  // Errors that go together along tracks and over surfaces, and the robust loss, multiply all these
  // variances by this. It is 1 unless it was measured.
  double correlation_factor = 1;
};

// Measuring them takes two more passes over the points.
enum class Correlations { kIgnored, kMeasured };

// Each view's marginal covariance and each shared parameter's, with the noise level taken from the
// data. With extra terms it is theirs, and `shared` stays empty. Empty if the problem does not
// determine the poses.
BundleCovariances PoseCovariances(const Bundle& bundle, const BundleOptions& options,
                                  Correlations correlations = Correlations::kIgnored);

}  // namespace ekfsfm
