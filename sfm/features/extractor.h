#pragma once

#include <memory>

#include "sfm/features/picture.h"
#include "sfm/features/resolution.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace sift {
class ScaleSpace;
}  // namespace sift

enum class SiftKind { kNative, kOpenCv };

struct FeatureOptions {
  SiftKind sift = SiftKind::kNative;
  // The most features in an image. Zero chooses a multiple of the square root of the pixels that
  // are searched, within limits.
  int budget = 0;
  double budget_per_root_pixel = 4;
  int min_budget = 1000;
  int max_budget = 6000;
  // Just above 8-bit noise. The budget, not this, sets the threshold in a scene with texture.
  float min_contrast = 0.0008F;
  // Small images are doubled and large ones halved, so that the budget is not spent on noise or
  // computed only to be thrown away.
  size_t max_pixels_to_double = 800'000;
  ResolutionOptions resolution = {};
};

// Finds SIFT features. It keeps its buffers between images, so use one for each thread.
//
//   FeatureExtractor extractor({});
//   const Features features = extractor.Extract(image);
class FeatureExtractor {
 public:
  explicit FeatureExtractor(const FeatureOptions& options);
  ~FeatureExtractor();

  // `image` is 8-bit, grey or BGR. No keypoint lies where a `mask` of its size is zero.
  // The pyramid is split among `threads`, which helps only if they have nothing else to do.
  Features Extract(const cv::Mat& image, const cv::Mat& mask, int threads = AvailableThreads(),
                   const Chroma& chroma = {});
  Features Extract(const cv::Mat& image, int threads = AvailableThreads()) {
    return Extract(image, {}, threads);
  }
  Features ExtractColourless(const cv::Mat& grey, const cv::Mat& mask, int threads);

 private:
  Features ExtractNative(const ReducedImage& searched, const cv::Mat& mask, int threads);

  FeatureOptions options_;
  std::unique_ptr<sift::ScaleSpace> scale_space_;
};

}  // namespace ekfsfm
