#pragma once

#include <array>
#include <cstdint>
#include <opencv2/core.hpp>
#include <optional>
#include <vector>

#include "ekfsfm/pose/ekfpnp.h"

namespace ekfsfm {

// A frame that has just been mapped, for showing how a run goes. All of it is in the world of
// `pose`, and may change before the end.
struct Glimpse {
  // The model that the frame is in.
  struct Cloud {
    std::vector<Eigen::Vector3d> points;
    // Red, green, blue.
    std::vector<std::array<std::uint8_t, 3>> colours;
    // The filter's estimates, moved to where the map has those frames now.
    std::vector<PoseEstimate> keyframes;
  };

  // An index into Reconstruction::frames.
  int frame = 0;
  // 8-bit grey or BGR. Its pixels are lent until the callback returns.
  cv::Mat image;
  Camera camera;
  // Moved as those of the keyframes are.
  PoseEstimate pose;
  // The map's points that it shows, and where.
  std::vector<Eigen::Vector3d> points;
  std::vector<Eigen::Vector2f> pixels;
  // Only for a new world, after a loop, or once there are a twentieth more keyframes. That keeps
  // the total in proportion to the map.
  std::optional<Cloud> cloud;
};

}  // namespace ekfsfm
