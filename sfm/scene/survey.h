#pragma once

#include <Eigen/Core>
#include <array>
#include <string>
#include <vector>

#include "sfm/scene/ids.h"

namespace ekfsfm {

// Where a person or a detector has found a point in an image.
struct Mark {
  ViewId view = kNone;
  Eigen::Vector2d pixel = Eigen::Vector2d::Zero();
  // For messages.
  std::string image = {};
};

struct SurveyedPoint {
  std::string name;
  // In metres east, north and up, from the same origin as any GPS fixes. The height may be NaN.
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  std::vector<Mark> marks = {};
  bool is_check = false;
};

// A printed square.
struct Marker {
  int id = 0;
  // In turn round it.
  std::array<std::vector<Mark>, 4> corners = {};
};

// What is known of points that are marked in a map's views.
struct Survey {
  [[nodiscard]] bool IsEmpty() const { return points.empty() && marker_size == 0; }

  std::vector<SurveyedPoint> points = {};
  std::vector<Marker> markers = {};
  // Their side, in metres. Zero unless they were sought.
  double marker_size = 0;
};

}  // namespace ekfsfm
