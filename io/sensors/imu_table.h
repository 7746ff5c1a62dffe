#pragma once

#include <optional>
#include <span>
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

// Loggers stamp samples as they arrive, and those come in bursts. If these did, it spreads them as
// the sensor's steady clock had them, and says so. They are in order, and their times in any unit.
bool SpreadBursts(std::vector<ImuSample>& samples);

// The gyroscope's samples that the accelerometer's cover, each with that one's reading at its time.
// The times of each increase.
std::vector<ImuSample> JoinSensors(std::span<const ImuSample> gyroscope,
                                   std::span<const ImuSample> accelerometer);

}  // namespace ekfsfm
