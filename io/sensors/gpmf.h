#pragma once

#include "ekfsfm/pose/imu.h"
#include "io/base/gps_reading.h"
#include "io/codecs/codecs.h"

namespace ekfsfm {

// By the video's clock, with times that increase.
struct Telemetry {
  std::vector<ImuSample> imu;
  // Only while the receiver had a fix.
  GpsLog gps;
  // Packets that were left out, in whole or in part.
  int damaged = 0;
  // It then has no IMU samples, which would be by another clock than the frames.
  bool is_time_lapse = false;
};

// GoPro's format of nested keys. Only the camera's own sensors are read.
Telemetry ParseGpmf(std::span<const TelemetryPacket> packets);

}  // namespace ekfsfm
