#pragma once

#include "sfm/backend/imu/gyro_alignment.h"

namespace ekfsfm {

// An IMU's samples, in SI units once the images have shown which they came in.
struct ImuFeed {
  // Seconds between the nodes of a track for it: short enough to show a hand's shake.
  static constexpr double kSpacing = 0.1;
  // How far its clock may be off, in seconds: if it was meant to agree, and if the log was started
  // by hand.
  static constexpr double kNearReach = 0.25;
  static constexpr double kFarReach = 30;

  // AlignGyroscope(), after converting a log in degrees or g.
  GyroAlignment Align(const CameraTrack& track, const Imu& known, double reach);

  Imu given;
  ImuLog log = {};
  bool was_in_degrees = false;
  bool was_in_g = false;
};

}  // namespace ekfsfm
