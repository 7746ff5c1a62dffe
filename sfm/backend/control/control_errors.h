#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

namespace ekfsfm {

// A control file states no accuracy, and may hold a blunder. Both show in how the surveyed points
// differ from those that the images give, beyond a similarity and beyond what the images leave
// open.
struct ControlErrors {
  // Of a surveyed point on a horizontal axis, in metres.
  double sigma = 0;
  // Indices into the points.
  std::vector<int> blunders = {};
  // Points of which one is wrong, if the others cannot tell which.
  std::vector<int> suspects = {};
};

// `found` are aligned with most of `surveyed`, and have this joint covariance.
ControlErrors EstimateControlErrors(std::span<const Eigen::Vector3d> found,
                                    std::span<const Eigen::Vector3d> surveyed,
                                    const Eigen::MatrixXd& covariance, double min_sigma);

}  // namespace ekfsfm
