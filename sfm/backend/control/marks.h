#pragma once

#include <algorithm>
#include <optional>
#include <span>
#include <vector>

#include "sfm/scene/map.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

// Where the rays of a point's marks meet.
struct Intersection {
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  // For marks that are off by a pixel, with the poses taken as exact.
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  // Those that agree on it.
  std::vector<Mark> marks = {};
};

// In pixels. Infinite behind the camera.
double MarkError(const Map& map, const Mark& mark, const Eigen::Vector3d& point);
double RmsError(const Map& map, std::span<const Mark> marks, const Eigen::Vector3d& point);
// The length that a pixel spans at the point, as a median over the marks' views.
double GroundPixel(const Map& map, std::span<const Mark> marks, const Eigen::Vector3d& point);

std::vector<Mark> MarksIn(const Map& map, int submap, std::vector<Mark> marks);

// Of the most marks that agree within `tolerance` pixels. Nothing if they are under two, have no
// parallax, or are no more than another such set.
std::optional<Intersection> Intersect(const Map& map, std::span<const Mark> marks,
                                      double tolerance);

// How well some points have been marked, in pixels.
struct MarkNoise {
  // Each point's marks are in one submap.
  static MarkNoise Of(const Map& map, std::span<const std::vector<Mark>> points);

  // A mark that is further off is wrong.
  [[nodiscard]] double Tolerance() const { return std::max(3.0, 8 * sigma); }

  double sigma = 1;
};

}  // namespace ekfsfm
