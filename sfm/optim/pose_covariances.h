#pragma once

#include "sfm/optim/bundle.h"
#include "sfm/optim/error_modes.h"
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

  // The rest comes with Correlations::kMeasured. Of the SampleOfPoints(), given the views.
  std::vector<Eigen::Matrix3d> points = {};
  // What the errors of the lenses' priors add to `views`.
  std::vector<ErrorMode> priors = {};
  // Random ones that add up to about `views` times the factor, and what `overconfidence` adds.
  std::vector<ErrorMode> modes = {};
  // Of any distance, as a share of it. MapBundle sets it for a rig.
  double scale_sigma = 0;
};

// Measuring them takes two more passes over the points.
enum class Correlations { kIgnored, kMeasured };

// Each view's marginal covariance and each shared parameter's, with the noise level taken from the
// data. With extra terms it is theirs, and `shared` stays empty. Empty if the problem does not
// determine the poses. They tell a lens `overconfidence` times worse than their noise suggests.
BundleCovariances PoseCovariances(const Bundle& bundle, const BundleOptions& options,
                                  Correlations correlations = Correlations::kIgnored,
                                  double overconfidence = 1);

// The joint covariance of the kept points, with three rows for each. Empty if the problem does not
// determine them.
Eigen::MatrixXd CovarianceOfKeptPoints(const Bundle& bundle, const BundleOptions& options);

// No calibration is exact, and an estimated one leaves some parameters at their usual values. These
// are the errors that come of those that a bundle adjustment holds. Each is as
// uncertain as the views leave it, and as far off as they would move it.
//
// `keypoint_variance` is the true one over the stated. The bundle is left as it was. None if it
// does not determine the poses.
std::vector<ErrorMode> LensDoubt(Bundle& bundle, BundleOptions options, double keypoint_variance);

// The three below sort a bundle's points into so many groups, whose errors may be alike.
constexpr int kPointGroups = 36;

// The flaws of a lens or a sensor depend on the place in the image.
std::vector<int> GroupsByImageRegion(const Bundle& bundle);

// Keypoints on one surface slide the same way as the view of it changes.
std::vector<int> GroupsBySurface(const Bundle& bundle);

// Only the errors along each track go together.
std::vector<int> GroupsByChance(const Bundle& bundle);

}  // namespace ekfsfm
