#pragma once

#include "sfm/two_view/epipolar.h"

namespace ekfsfm {

// A third view, which tells apart the poses that two views leave open.
struct Witness {
  const Image* view = nullptr;
  // Its keypoint for each match of the pair, or -1.
  std::vector<int> keypoints;
};

struct TwoViewOptions {
  // In sigmas. Past this a match is no inlier, and costs the same however wrong it is.
  double max_error = 1.5;
  // A pose with fewer inliers is not considered.
  size_t min_points = 15;
  // The best pose must beat the next by what this share of its inliers would cost as outliers.
  double min_margin = 0.02;
  // Most matches may be wrong.
  bool is_thorough = false;
};

struct TwoViewPose {
  // Scaled so that the median depth in the first view is 1.
  Rigid3 second_from_first;
  int inliers = 0;
  // The angle between rays that the nearer points exceed.
  double parallax_deg = 0;
  // A different pose explains the views about as well.
  bool ambiguous = false;
  // The next best pose, at any scale.
  std::optional<Rigid3> alternative = {};
};

// Adjusts the poses that the essential matrix, the dominant plane and their deeper, shallower and
// mirrored kin suggest, and keeps the one that fits best.
std::optional<TwoViewPose> SolveTwoViews(const Image& first, const Image& second,
                                         std::span<const Match> matches, const Witness& witness,
                                         const TwoViewOptions& options, std::uint32_t seed);

}  // namespace ekfsfm
