#pragma once

#include "sfm/dense/depth_map.h"
#include "sfm/dense/view_selection.h"

namespace ekfsfm {

// A frame as it was read. `image` is 8-bit grey or BGR, and `mask` is empty or zero where it hides.
struct DenseFrame {
  cv::Mat image;
  cv::Mat mask;
};

// Stores all that the view's tasks need: its picture as a pinhole with a global shutter would have
// taken it, at the size that its sharpness needs times `detail`. `origin` is taken off positions.
// Without an image, the view is wholly masked.
void StoreView(const Reconstruction& scene, const DenseView& view, const ShutterMotion& motion,
               const DenseFrame& frame, double detail, const Eigen::Vector3d& origin, int index,
               const Workspace& workspace);

}  // namespace ekfsfm
