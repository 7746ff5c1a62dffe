#pragma once

#include <Eigen/Core>
#include <map>
#include <optional>
#include <string>

namespace ekfsfm {

// One sensor's part of a GPMF packet.
struct GpmfStream {
  // A column for each sample, in its real units.
  Eigen::MatrixXd samples = {};
  // Of the first, in seconds by the camera's own clock. Older cameras have none.
  std::optional<double> stamp = {};
  // For each row, its axis, in lower case if it is reversed. Older cameras have none.
  std::string axes = {};
  // For GPS5: 2 or 3 with a fix in so many dimensions.
  double fix = 3;
  double dilution = 0;
  bool is_above_sea_level = false;
};

// By the key of its samples: GYRO, ACCL, GPS5, GPS9 and SHUT. Throws FileError for a damaged
// packet.
std::map<std::string, GpmfStream> ParseGpmfStreams(std::string_view packet);

}  // namespace ekfsfm
