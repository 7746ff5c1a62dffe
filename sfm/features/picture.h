#pragma once

#include "sfm/features/chroma.h"
#include "sfm/features/features.h"

namespace ekfsfm {

// `image` is 8-bit: BGR, or grey with or without `chroma`.
void ColourKeypoints(const cv::Mat& image, const Chroma& chroma, std::span<Keypoint> keypoints);

// Shares the pixels of an image that has no chroma.
cv::Mat WithColour(const cv::Mat& image, const Chroma& chroma);

// Shares the pixels of an image that is grey already.
cv::Mat ToGrey(const cv::Mat& image);

// Whether any of the four pixels around a position is zero in the mask. An empty one hides nothing.
bool IsMasked(const cv::Mat& mask, const Eigen::Vector2f& pixel);

}  // namespace ekfsfm
