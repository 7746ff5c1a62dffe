#pragma once

#include "pose/inertial/imu_log.h"
#include "sfm/backend/imu/camera_track.h"

namespace ekfsfm {

// What the images say of the rotation between two times.
struct SeenTurn {
  [[nodiscard]] double Seconds() const { return to - from; }

  double from = 0;
  double to = 0;
  Eigen::Quaterniond first_from_second;
};

std::vector<SeenTurn> TurnsOf(const CameraTrack& track);

// How the gyroscope's mean rates follow those of some turns, whatever its axes, unit and bias.
struct RateCorrelation {
  double time_offset = 0;
  // From 0 to 1.
  double strength = 0;
  // The best rotation, even if the axes are mirrored.
  Eigen::Quaterniond cam_from_imu = Eigen::Quaterniond::Identity();
  bool is_mirrored = false;
  // The gyroscope's over the images': of the rates, and of their changes from turn to turn.
  double gain = 1;
  double gain_of_changes = 1;
};

// The strongest with a time offset within `reach` of `around`. It has no strength if the log covers
// too few turns at each.
RateCorrelation CorrelateRates(std::span<const SeenTurn> turns, const ImuLog& log, double around,
                               double reach);

}  // namespace ekfsfm
