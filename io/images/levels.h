#pragma once

#include <opencv2/core.hpp>

namespace ekfsfm {

// The values that images of over 8 bits take, without their few hottest and coldest pixels.
struct Levels {
  static Levels Of(const cv::Mat& image);

  void Include(const Levels& other);

  double darkest = 0;
  double brightest = 0;
};

// Cameras put 10 or 12 bits into 16, and thermal ones use a narrow band far from zero. A plain
// shift would leave no contrast.
cv::Mat ToEightBits(const cv::Mat& image, const Levels& levels);

}  // namespace ekfsfm
