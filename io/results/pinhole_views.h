#pragma once

#include <opencv2/core.hpp>

#include "sfm/scene/pinhole_views.h"

namespace ekfsfm {

// Makes a view's images from those of the camera.
class ViewResampler {
 public:
  ViewResampler(const SceneCamera& camera, const PinholeView& view);

  [[nodiscard]] cv::Mat Resample(const cv::Mat& image) const;

 private:
  cv::Mat2f source_pixels_;
  bool wraps_;
};

// The largest model with a frame for each view of each of its frames, in that order.
Reconstruction InPinholeViews(const Reconstruction& result);

}  // namespace ekfsfm
