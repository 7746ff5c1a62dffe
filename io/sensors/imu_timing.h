#pragma once

#include <span>
#include <vector>

#include "ekfsfm/pose/imu.h"

namespace ekfsfm {

// Loggers stamp samples as they arrive, and those come in bursts. If these did, it spreads them as
// the sensor's steady clock had them, and says so. They are in order, and their times in any unit.
bool SpreadBursts(std::vector<ImuSample>& samples);

// The gyroscope's samples that the accelerometer's cover, each with that one's reading at its time.
// The times of each increase.
std::vector<ImuSample> JoinSensors(std::span<const ImuSample> gyroscope,
                                   std::span<const ImuSample> accelerometer);

}  // namespace ekfsfm
