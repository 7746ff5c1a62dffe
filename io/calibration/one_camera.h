#pragma once

#include "io/calibration/calibration.h"

namespace ekfsfm {

struct NamedCalibration {
  // Of its image. It may be empty.
  std::string name;
  Calibration calibration;
};

// For each shot, which of the names is its own.
std::vector<std::optional<size_t>> PairWithShots(const Shots& shots,
                                                 std::span<const std::string> names);

// From a file that gives each image its own camera, which then goes to the shot of that name. If it
// names none of them, the median serves all, and this throws if they are different lenses.
Calibration CamerasFor(const Shots& shots, std::vector<NamedCalibration> images, const Path& path);

// Which camera of a rig took the shots, from 0, by a folder such as image_2, cam1/data or right.
std::optional<int> RigCameraOf(const Shots& shots);

}  // namespace ekfsfm
