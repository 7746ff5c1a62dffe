#pragma once

#include <cmath>
#include <optional>
#include <string>

namespace ekfsfm {

// A fix as a file has it.
struct GpsReading {
  // Receivers without a fix write zeros.
  [[nodiscard]] bool IsOnEarth() const {
    return std::abs(latitude) <= 90 && std::abs(longitude) <= 360 &&
           (latitude != 0 || longitude != 0) && std::abs(height.value_or(0)) < 1e6;
  }

  double latitude = 0;
  double longitude = 0;
  std::optional<double> height = {};
  // Zero where it does not say. The first two are in metres.
  double horizontal_error = 0;
  double vertical_error = 0;
  double dilution = 0;
  // In seconds.
  std::optional<double> time = {};
  // Of the image that it is for.
  std::string name = {};
};

}  // namespace ekfsfm
