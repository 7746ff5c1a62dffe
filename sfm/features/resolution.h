#pragma once

#include <opencv2/core.hpp>

namespace ekfsfm {

// Each pixel is the mean of four, and an odd last row or column is left out. So pixel x lies at
// 2 x + 0.5 in the original.
cv::Mat Halved(const cv::Mat& grey);

struct ResolutionOptions {
  // A larger image is always halved, and one this small never.
  size_t max_pixels = 8'000'000;
  size_t min_pixels_to_halve = 1'500'000;
  // Second differences grow fourfold with their span where an image is smooth, and by about half
  // where it has detail. One in which they grow by this much from two pixels to four is halved.
  double max_smoothness = 2;
};

// A grey image at the size that its detail needs.
struct ReducedImage {
  // Shares the pixels of an image that needs them all.
  ReducedImage(const cv::Mat& full, const ResolutionOptions& options);

  cv::Mat grey;
  int halvings = 0;
};

}  // namespace ekfsfm
