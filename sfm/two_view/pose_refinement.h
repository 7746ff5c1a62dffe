#pragma once

#include "sfm/two_view/bearings.h"

namespace ekfsfm {

struct PairFit {
  // With a baseline of unit length.
  Rigid3 second_from_first = {};
  // SumExplained().
  double explained = 0;
};

// Gauss-Newton on the Sampson errors, under a Cauchy loss.
PairFit RefineRelativePose(const Rigid3& start, std::span<const BearingPair> matches,
                           int max_iterations = 10);

// As TwoViewGeometry has it, with the keypoints at their stated noise.
Matrix6d CovarianceOfRelativePose(const Rigid3& second_from_first,
                                  std::span<const BearingPair> matches);

}  // namespace ekfsfm
