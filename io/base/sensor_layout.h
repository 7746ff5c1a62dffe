#pragma once

#include <optional>

#include "io/base/file.h"

// The layout of EuRoC and TUM-VI: ROOT/mav0/SENSOR/ holds data.csv, perhaps sensor.yaml, and for a
// camera its images in data/.
namespace ekfsfm {

// SENSOR, if the path is its data/ or its data.csv. Absolute.
std::optional<Path> SensorFolderOf(const Path& data);

// The first of these paths that exists in ROOT/mav0, if `folder` is ROOT or that.
std::optional<Path> FindInSensorLayout(const Path& folder,
                                       std::initializer_list<const char*> paths);

// The camera's sensor.yaml, or else the dataset's calibration by Kalibr.
std::optional<Path> FindCameraDescription(const Path& sensor);

}  // namespace ekfsfm
