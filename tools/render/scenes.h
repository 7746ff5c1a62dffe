#pragma once

#include <functional>

#include "ekfsfm/pose/correspondence.h"
#include "tools/render/renderer.h"

namespace ekfsfm {

// A rendered capture with exact poses.
struct Scene {
  Camera camera;
  cv::Size size;
  std::vector<Rigid3> cam_from_world;
  // Any frame, from any thread.
  std::function<cv::Mat(int frame)> render;
};

// Photographs of blocks on a floor, 7.5 degrees apart. 48 make a ring.
Scene OrbitScene(int frames, std::uint32_t seed);

// Video of one lap of a ring corridor, at 8 cm a frame, so that more frames make a longer path.
Scene LoopScene(int frames, std::uint32_t seed);

// 720p video of a box that turns before a still background, with motion blur. A board passes and
// hides it wholly for a while. The world is the box's frame.
struct BoxScene : Scene {
  BoxScene(int frames, std::uint32_t seed);

  // In centimetres.
  Eigen::Vector3d box_size{24, 18, 9};
  // The visible corners in the first frame.
  std::vector<Correspondence> corners;
  // The first and last frames in which the board hides all of the box.
  int first_hidden = 0;
  int last_hidden = 0;
};

// The blocks of OrbitScene from any poses. The floor is z = 0, and up is +z.
Scene BlocksSeenFrom(std::vector<Rigid3> cam_from_world, std::uint32_t seed);

Rigid3 LookAt(const Eigen::Vector3d& eye, const Eigen::Vector3d& target);

}  // namespace ekfsfm
