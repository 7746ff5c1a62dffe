#pragma once

#include "io/calibration/calibration.h"

namespace ekfsfm {

// The camera for images of this size, if that is its own or has the same shape.
std::optional<Camera> ScaledTo(const Calibration::OwnCamera& given, int width, int height);

// Makes a calibration one for images of this size, and adds warnings of what that took or leaves in
// doubt. Throws FileError if it cannot be for them.
void FitToImageSize(Calibration& calibration, int width, int height, const Path& path);

}  // namespace ekfsfm
