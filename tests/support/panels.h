#pragma once

#include <opencv2/imgproc.hpp>

#include "tools/render/renderer.h"
#include "tools/render/scenes.h"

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

// A large textured patch drives across each image.
inline Scene WithLorry(Scene scene) {
  const cv::Mat lorry = Film({Upright({0, 0, 0}, 8, 6, 5)}, {LookAt({0, -5, 0}, {0, 0, 0})})[0];
  scene.render = [lorry, render = scene.render](int i) {
    cv::Mat image = render(i);
    const cv::Rect place(200 + 5 * i, 90 + 16 * i, 240 + 4 * i, 180 + 3 * i);
    cv::resize(lorry(cv::Rect(160, 120, 320, 240)), image(place), place.size(), 0, 0,
               cv::INTER_AREA);
    return image;
  };
  return scene;
}

}  // namespace ekfsfm
