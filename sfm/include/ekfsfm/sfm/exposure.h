#pragma once

#include <opencv2/core/mat.hpp>

namespace ekfsfm {

// What one camera of a rig took. All but the first may be empty, for a frame that was dropped.
struct Exposure {
  cv::Mat image;
  // It may differ a little from the first camera's.
  double time = 0;
  cv::Mat mask = {};
};

}  // namespace ekfsfm
