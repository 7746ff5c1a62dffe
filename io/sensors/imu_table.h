#pragma once

#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/file.h"

namespace ekfsfm {

// A row for each sample: its time, the gyroscope and the accelerometer, or as a header has them.
// The times increase, and the readings are in the file's units. Adds a warning for all that it
// mends or leaves out, and throws FileError for the rest.
std::vector<ImuSample> ParseImuTable(std::string_view bytes, const Path& path,
                                     std::vector<std::string>& warnings);

}  // namespace ekfsfm
