#pragma once

#include <cmath>
#include <optional>
#include <string>
#include <vector>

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

// What heights count from. Results as bytes hold these numbers.
enum class HeightDatum { kUnstated, kSeaLevel, kEllipsoid, kTakeOff, kNoHeights };

struct GpsLog {
  // How sure it is which of the two angles is the latitude, and which signs they have.
  enum class Axes {
    kCertain,  // A receiver's own format.
    kTitled,   // A header or a coordinate system says so, which a person may have written.
    kAssumed,  // Only their order does.
  };

  std::vector<GpsReading> readings = {};
  Axes axes = Axes::kCertain;
  HeightDatum datum = HeightDatum::kUnstated;
};

// With the latitudes and longitudes changed over, unless that leaves the Earth.
inline std::optional<GpsLog> WithAxesSwapped(GpsLog log) {
  for (GpsReading& reading : log.readings) {
    std::swap(reading.latitude, reading.longitude);
    if (!reading.IsOnEarth()) return std::nullopt;
  }
  return log;
}

}  // namespace ekfsfm
