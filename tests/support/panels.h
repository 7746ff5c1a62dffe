#pragma once

#include "tools/render/renderer.h"

namespace ekfsfm {

constexpr Camera kFilmCamera{.fx = 500, .fy = 500, .cx = 319.5, .cy = 239.5};

inline std::vector<cv::Mat> Film(const std::vector<Panel>& panels,
                                 const std::vector<Rigid3>& poses) {
  std::vector<cv::Mat> images;
  for (const Rigid3& pose : poses) {
    cv::Mat3b image(480, 640, cv::Vec3b(60, 60, 60));
    DrawPanels(panels, kFilmCamera, pose, image);
    AddCameraEffects(image, 1.5, images.size());
    images.push_back(image);
  }
  return images;
}

// It faces -y.
inline Panel Upright(const Eigen::Vector3d& middle, double width, double height,
                     std::uint32_t texture) {
  return {middle - Eigen::Vector3d(width / 2, 0, height / 2),
          {width, 0, 0},
          {0, 0, height},
          80,
          texture};
}

}  // namespace ekfsfm
