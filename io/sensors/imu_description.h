#pragma once

#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/base/file.h"

namespace ekfsfm {

struct ImuDescription {
  Imu imu = {};
  // Those that said something.
  std::vector<Path> files = {};
};

// The noise, the mount and the time offset, as far as EuRoC's, TUM-VI's or Kalibr's files have
// them: the camera's `calibration`, and those beside the log. Either may be empty. `images` is the
// frames' folder. Throws FileError.
ImuDescription FindImuDescription(const Path& log, const Path& images, const Path& calibration);

}  // namespace ekfsfm
