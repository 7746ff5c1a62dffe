#pragma once

#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/base/file.h"

// The forms that an IMU's log and calibration may have, each read by a file of its own.
namespace ekfsfm {

// From a table, Gyroflow's log, either of the files that a phone writes for its two sensors, or
// their folder. Adds to the `files` that were read, and otherwise is as ParseImuTable().
std::vector<ImuSample> ReadImuLog(const Path& path, std::vector<Path>& files,
                                  std::vector<std::string>& warnings);

// Gyroflow's log: lines of a key and its value, and then a table of counts. `text` is from
// DecodeText().
bool IsGcsv(std::string_view text);

// As ParseImuTable().
std::vector<ImuSample> ParseGcsv(std::string_view text, const Path& path,
                                 std::vector<std::string>& warnings);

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
