#pragma once

#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/base/file.h"

namespace ekfsfm {

// From a table, Gyroflow's log, either of the files that a phone writes for its two sensors, or
// their folder. Adds to the `files` that were read, and otherwise is as ParseImuTable().
std::vector<ImuSample> ReadImuLog(const Path& path, std::vector<Path>& files,
                                  std::vector<std::string>& warnings);

}  // namespace ekfsfm
