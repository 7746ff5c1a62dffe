#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Where the images have the camera at one time, in its submap's world.
struct TrackNode {
  ViewId view = kNone;
  double time = 0;
  int submap = 0;
  Eigen::Quaterniond world_from_cam = Eigen::Quaterniond::Identity();
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
  double depth = 1;
  // Few points or mere directions placed it, so the scale may change here.
  bool is_loose = false;
};

using CameraTrack = std::vector<TrackNode>;

enum class NonKeyframePoses {
  kFitted,   // As the polish left them.
  kCarried,  // By their parents, which may have moved since.
};

// The registered views from a time on, about `spacing` seconds apart, with both ends of each
// unbroken run.
CameraTrack TrackOf(const Map& map, double from, double spacing, NonKeyframePoses non_keyframes);

}  // namespace ekfsfm
