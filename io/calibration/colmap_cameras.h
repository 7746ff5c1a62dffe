#pragma once

#include "io/calibration/calibration.h"

// Of several cameras, these take those that the model beside `path` gives the shots.
namespace ekfsfm {

// Nothing if the text is no list of COLMAP's cameras.
std::optional<Calibration> ParseColmapCamerasText(const std::string& text, const Path& path,
                                                  const Shots& shots);
Calibration ParseColmapCamerasBinary(std::string_view bytes, const Path& path, const Shots& shots);

}  // namespace ekfsfm
