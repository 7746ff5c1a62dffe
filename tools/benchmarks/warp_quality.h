#pragma once

#include "sfm/features/extractor.h"

namespace ekfsfm {

// Means over rotations, scalings and tilts of one image, at an equal feature budget.
struct WarpQuality {
  // Of the keypoints that stay in view: the share found again within 1.5 px, and matched rightly.
  double repeatability = 0;
  double correct_share = 0;
  // Of the right matches, in pixels.
  double median_error = 0;
};

WarpQuality MeasureWarpQuality(const cv::Mat& image, SiftKind kind);

}  // namespace ekfsfm
