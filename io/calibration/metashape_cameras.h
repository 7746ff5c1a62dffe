#pragma once

#include "io/calibration/calibration.h"

namespace ekfsfm {

// One calibration, or all the cameras of a chunk. Nothing if the text is not Metashape's XML.
std::optional<Calibration> ParseMetashapeCameras(const std::string& text, const Path& path,
                                                 const Shots& shots);

}  // namespace ekfsfm
