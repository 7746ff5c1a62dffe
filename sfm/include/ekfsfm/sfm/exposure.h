#pragma once

#include <opencv2/core/mat.hpp>

namespace ekfsfm {

// What one camera of a rig took. All but the first may be empty, for a frame that was dropped.
struct Exposure {
  cv::Mat image;
  // It may differ from the first camera's by as long as the motion is steady, or some 25 ms.
  double time = 0;
  cv::Mat mask = {};
};

}  // namespace ekfsfm
