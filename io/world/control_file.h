#pragma once

#include <Eigen/Core>
#include <string>
#include <string_view>
#include <vector>

#include "ekfsfm/io/error.h"
#include "ekfsfm/io/geo_point.h"

namespace ekfsfm {

// OpenDroneMap's gcp_list.txt: a coordinate system, and then a row for each mark.
struct ControlFile {
  struct Mark {
    std::string image;
    Eigen::Vector2d pixel;
  };

  struct Point {
    std::string name;
    // Its height is NaN if it has none.
    GeoPoint place;
    std::vector<Mark> marks = {};
  };

  Path path;
  // As PROJ takes it.
  std::string system = {};
  std::vector<Point> points = {};
};

// `system` serves if the file names none, and may be empty. Throws FileError.
ControlFile ParseControlFile(std::string_view bytes, const Path& path,
                             const std::string& system = {});

}  // namespace ekfsfm
