#pragma once

#include "io/sensors/gps_clock.h"
#include "io/sensors/gps_track.h"

namespace ekfsfm {

struct DatedCentre {
  // By the camera's clock.
  double date = 0;
  Eigen::Vector3d centre = Eigen::Vector3d::Zero();
};

struct ClockOffset {
  // Seconds to take off a date.
  double ahead = 0;
  // Unless the path's shape has settled it: the meaning of the dates that was taken instead.
  std::optional<CameraClock::Meaning> assumed = {};
};

// Slides a reconstructed path along a track, and weighs how well it fits at each offset against how
// likely the camera's clock makes that offset.
ClockOffset SearchClockOffset(std::vector<DatedCentre> path, GpsTrack track,
                              const CameraClock& clock);

}  // namespace ekfsfm
