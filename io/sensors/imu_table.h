#pragma once

#include <optional>
#include <vector>

#include "ekfsfm/pose/imu.h"
#include "io/base/file.h"

// Tables with a row for each sample. The times increase, and the readings are in the file's units
// unless it names those. Each reader adds a warning for all that it mends or leaves out, and throws
// FileError for the rest.
namespace ekfsfm {

using ImuSensor = Eigen::Vector3d ImuSample::*;

// The time, the gyroscope and the accelerometer, or as a header has them. `tick` is the time's unit
// in seconds, if that is known.
std::vector<ImuSample> ParseImuTable(std::string_view bytes, const Path& path,
                                     std::vector<std::string>& warnings,
                                     std::optional<double> tick = {});

// Of one sensor: x, y and z, after the time or before it.
std::vector<ImuSample> ParseSensorTable(std::string_view bytes, const Path& path, ImuSensor sensor,
                                        std::vector<std::string>& warnings);

}  // namespace ekfsfm
