#pragma once

#include <opencv2/core.hpp>
#include <span>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// A part of a camera's image, as a pinhole without distortion would see it from the same spot.
struct PinholeView {
  // Such as "front". Empty if it is the camera's only view.
  std::string name;
  Eigen::Quaterniond view_from_cam;
  SceneCamera camera;
};

// One for a pinhole, up to five for a fisheye, and a cube's six for a sphere.
// A pinhole without distortion is its own view. Any other lies wholly inside the image, and has its
// principal point in the middle.
std::vector<PinholeView> PinholeViewsOf(const SceneCamera& camera);

// For each camera. Those that differ only by a stabiliser's shift get views of one size.
std::vector<std::vector<PinholeView>> PinholeViewsOf(std::span<const SceneCamera> cameras);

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
