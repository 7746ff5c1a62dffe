#pragma once

#include "sfm/features/extractor.h"

namespace ekfsfm {

// Finds the features of an image squeezed to half its width and to half its height. SIFT allows for
// no slant, but a floor or a wall that is seen obliquely looks face on in one of these, so views
// much further apart still match (as in ASIFT: Morel and Yu, 2009).
class WarpedViewExtractor {
 public:
  explicit WarpedViewExtractor(const FeatureOptions& options);

  // As FeatureExtractor's. Every keypoint is in the pixels of `image`.
  Features Extract(const cv::Mat& picture, const cv::Mat& mask, int threads = AvailableThreads(),
                   const Chroma& chroma = {});

 private:
  Features ExtractSqueezed(const cv::Mat& image, const cv::Mat& mask, cv::Size size, int threads);

  FeatureExtractor squeezed_;
};

// Moves the features of an image to where they lie once that is resized.
void Stretch(cv::Size from, const Eigen::Vector2i& to, Features& features);

}  // namespace ekfsfm
