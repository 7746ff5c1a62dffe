#pragma once

#include "sfm/optim/bundle.h"

namespace ekfsfm {

// One way in which a bundle may be off, by one sigma. Their outer products add up to a covariance.
struct ErrorMode {
  // As MovePose() has them.
  std::vector<Vector6d> views = {};
  // For each of the SampleOfPoints().
  std::vector<Eigen::Vector3d> points = {};
};

// A few hundred of those that a result would hold, ascending.
std::vector<size_t> SampleOfPoints(const Bundle& bundle);

Matrix6d CovarianceOfView(std::span<const ErrorMode> modes, size_t view);

// Against the path: what a mode does to that as a whole is left out. `own` is that of each point of
// the sample, given the views. Zero for an empty sample.
Eigen::Matrix3d TypicalPointCovariance(const Bundle& bundle, std::vector<Eigen::Matrix3d> own,
                                       std::span<const ErrorMode> modes);

// Of the factor that the distances from the views to their points share.
double SigmaOfDistances(const Bundle& bundle, std::span<const ErrorMode> modes);

}  // namespace ekfsfm
