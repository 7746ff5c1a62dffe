#pragma once

#include <opencv2/core.hpp>
#include <optional>
#include <span>
#include <vector>

#include "ekfsfm/pose/camera.h"
#include "sfm/backend/upright/holding.h"

namespace ekfsfm {

// A straight edge of an image, as unit vectors in the world.
struct ImageLine {
  // Of the plane through it and the camera.
  Eigen::Vector3d normal;
  // The ray to its middle.
  Eigen::Vector3d middle;
  // Its share of the image's diagonal.
  double length = 0;
  // Lines of one image have the same, and come in a row.
  int image = 0;
};

// `image` is 8-bit grey or BGR.
std::vector<ImageLine> FindLines(const cv::Mat& image, const Camera& camera,
                                 const Rigid3& cam_from_world);

// A vanishing direction.
struct Vertical {
  Eigen::Vector3d up = Eigen::Vector3d::UnitZ();
  // The length of the lines that run to it, beyond what chance gives.
  double support = 0;
};

// The one that lies within a degree or two of `up`, if there is one.
std::optional<Vertical> VerticalNear(std::span<const ImageLine> lines, const Eigen::Vector3d& up);

// Those that could be up, with the best supported first.
std::vector<Vertical> FindVerticals(std::span<const ImageLine> lines, const Holding& holding);

}  // namespace ekfsfm
