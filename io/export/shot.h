#pragma once

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "ekfsfm/io/export.h"
#include "io/results/outcome.h"
#include "sfm/scene/image.h"

namespace ekfsfm {

Eigen::Quaterniond YUpFromWorld(const World& world);

// One model as animation programs take it: y is up, and the camera is a pinhole with square pixels
// and a centred axis, which looks along its -z.
struct Shot {
  // In millimetres. Only its ratio to the focal length matters.
  static constexpr double kSensorWidth = 36;

  struct Key {
    // An index into the reconstruction's frames, and the number that the programs know it by.
    int frame = 0;
    int number = 0;
    Rigid3 world_from_cam;
    // In the plate's pixels.
    double focal = 0;
    // As it was taken, without its features.
    Image source;
  };

  struct Point {
    Eigen::Vector3f position;
    // Linear, from 0 to 1.
    Eigen::Vector3f colour;
  };

  static Shot Of(const Outcome& outcome, const ShotOptions& options);

  [[nodiscard]] Camera PlateCamera(const Key& key) const {
    return {key.focal, key.focal, (size.x() - 1) / 2.0, (size.y() - 1) / 2.0};
  }
  [[nodiscard]] double Millimetres(double pixels) const { return pixels * kSensorWidth / size.x(); }
  // In radians.
  [[nodiscard]] double VerticalFieldOfView(const Key& key) const {
    return 2 * std::atan(size.y() / (2 * key.focal));
  }
  [[nodiscard]] bool Zooms() const {
    return std::ranges::any_of(keys, [&](const Key& key) { return key.focal != keys[0].focal; });
  }

  std::vector<Key> keys = {};
  std::vector<Point> points = {};
  double frames_per_second = 0;
  // Of the plates. They hold all of every frame, unless the lens is too wide for that.
  Eigen::Vector2i size = Eigen::Vector2i::Zero();
  // Distances between which all is seen, and a typical one.
  double near = 0;
  double far = 0;
  double depth = 0;
};

std::string FormatGlb(const Shot& shot);
std::string FormatUsda(const Shot& shot);
// Nuke's: the frame, the position, the rotations in degrees in the order ZXY, and the vertical
// field of view.
std::string FormatChan(const Shot& shot);

}  // namespace ekfsfm
