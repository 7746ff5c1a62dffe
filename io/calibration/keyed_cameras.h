#pragma once

#include "io/calibration/calibration.h"
#include "io/text/entries.h"

namespace ekfsfm {

// From values that have names. Nothing if none of them is a focal length or a camera matrix.
std::optional<Calibration> CameraFromEntries(const std::vector<Entry>& entries, const Path& path,
                                             const Shots& shots);

}  // namespace ekfsfm
