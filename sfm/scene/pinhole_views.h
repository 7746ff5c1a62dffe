#pragma once

#include <span>
#include <string>
#include <vector>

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

// Whether the camera sees along that ray.
bool IsInsideImage(const SceneCamera& camera, const Eigen::Vector3d& ray);

}  // namespace ekfsfm
