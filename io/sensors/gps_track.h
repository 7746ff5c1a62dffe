#pragma once

#include <span>

#include "ekfsfm/io/geo_point.h"
#include "io/base/gps_reading.h"
#include "sfm/scene/fix.h"

namespace ekfsfm {

// The longest time between two fixes of a track over which it gives a frame one, in seconds.
constexpr double kMaxFixGap = 15;

// Readings in metres from an origin.
struct GpsTrack {
  // There must be at least one.
  static GpsTrack Of(std::span<const GpsReading> readings);

  // Interpolated. The fixes must be in the order of their times.
  [[nodiscard]] std::optional<Fix> At(double time) const;

  // The first fix that is not far from all the rest.
  GeoPoint origin = {};
  std::vector<Fix> fixes = {};
};

// Those that have a time, in its order, and each time once.
std::vector<GpsReading> InTimeOrder(std::vector<GpsReading> readings);

}  // namespace ekfsfm
