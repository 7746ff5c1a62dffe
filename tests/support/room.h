#pragma once

#include <opencv2/imgproc.hpp>

#include "pose/rotation.h"
#include "tools/render/scenes.h"

namespace ekfsfm {

// A textured room with a few pillars, filmed from inside through any lens.
class Room {
 public:
  Room() {
    AddBox({.translation = {-4, -4, -2}}, {8, 8, 4}, 50, 1, panels_);
    for (int i = 0; i < 5; ++i)
      AddBox({.translation = {2.4 * std::cos(1.26 * i), 2.4 * std::sin(1.26 * i), -2}},
             {0.5, 0.5, 2.5}, 90, 2 + i, panels_);
  }

  [[nodiscard]] const std::vector<Panel>& Panels() const { return panels_; }

  // A walk that turns, nods and rolls.
  static Rigid3 PoseAt(double time) {
    const Eigen::Vector3d eye(-1.3 + 0.2 * time, -1 + 0.3 * std::sin(0.4 * time),
                              0.2 * std::sin(0.6 * time));
    const Eigen::Vector3d ahead(0.5 - 0.08 * time + 0.1 * std::sin(1.1 * time), 1,
                                0.15 * std::sin(0.8 * time));
    return Rigid3{ExpRotation({0, 0, 0.15 * std::sin(0.5 * time)})} * LookAt(eye, eye + ahead);
  }

  // A pinhole without distortion, whose rows are read over `readout`.
  [[nodiscard]] cv::Mat Roll(const Camera& camera, cv::Size size, double time,
                             double readout) const {
    const int rows = readout == 0 ? size.height : 2;
    cv::Mat3b image(size);
    for (int top = 0; top < size.height; top += rows) {
      cv::Mat3b strip = image.rowRange(top, top + rows);
      DrawPanels(panels_, {camera.fx, camera.fy, camera.cx, camera.cy - top},
                 PoseAt(time + readout * ((top + rows / 2.0) / size.height - 0.5)), strip);
    }
    AddCameraEffects(image, 1.5, cvRound(100 * time));
    return image;
  }

  // Through the faces of a cube.
  [[nodiscard]] cv::Mat Shoot(const Camera& camera, cv::Size size, double time) const {
    const int side = cvRound(2.4 * camera.fx);
    const Camera face{1.15 * camera.fx, 1.15 * camera.fx, (side - 1) / 2.0, (side - 1) / 2.0};
    std::array<Rigid3, 6> turns;
    cv::Mat3b faces(6 * side, side);
    for (int i = 0; i < 6; ++i) {
      turns[i] = {RotationBetween((i % 2 == 0 ? 1 : -1) * Eigen::Vector3d::Unit(i / 2),
                                  Eigen::Vector3d::UnitZ())};
      cv::Mat3b part = faces.rowRange(i * side, (i + 1) * side);
      DrawPanels(panels_, face, turns[i] * PoseAt(time), part);
    }
    cv::Mat2f sources(size);
    sources.forEach([&](cv::Vec2f& source, const int* at) {
      const Eigen::Vector3d ray = camera.Unproject({at[1], at[0]});
      int axis = 0;
      ray.cwiseAbs().maxCoeff(&axis);
      const int i = 2 * axis + (ray[axis] < 0 ? 1 : 0);
      const Eigen::Vector2f pixel = face.Project(turns[i] * ray).cast<float>();
      source = {pixel.x(), pixel.y() + static_cast<float>(i * side)};
    });
    cv::Mat3b image;
    cv::remap(faces, image, sources, cv::noArray(), cv::INTER_LINEAR);
    AddCameraEffects(image, 1.5, cvRound(100 * time));
    return image;
  }

 private:
  std::vector<Panel> panels_;
};

}  // namespace ekfsfm
