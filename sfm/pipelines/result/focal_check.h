#pragma once

#include <optional>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

struct FocalCheckOptions {
  // A sample is enough: the stretch of so many keyframes that turns most, and some of its points.
  size_t keyframes = 16;
  size_t points = 400;
  // Another focal length must differ by this share, and lower the sample's cost by this one.
  // Fitting only noise gains a hundredth or less.
  double min_change = 0.05;
  double min_gain = 0.05;
};

// A bent model absorbs most of a wrong focal length, so the size of the errors does not show it.
// This frees the focal length and k1 in a sample of the largest model, and gives the mean focal
// length if a clearly different one fits clearly better.
std::optional<double> FindBetterFocalLength(const Reconstruction& result,
                                            const FocalCheckOptions& options);

}  // namespace ekfsfm
