#pragma once

#include "io/calibration.h"

namespace ekfsfm {

// OpenCV's YAML, XML or JSON, or ROS's camera_info YAML. Nothing if the text is none of them.
std::optional<Calibration> ParseOpenCvCalibration(const std::string& text, const Path& path);

}  // namespace ekfsfm
