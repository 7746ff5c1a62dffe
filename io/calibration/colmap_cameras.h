#pragma once

#include <map>

#include "io/calibration/calibration.h"

namespace ekfsfm {

// Of several cameras, these two take those that the model beside `path` gives the shots. The first
// gives nothing if the text is no list of COLMAP's cameras.
std::optional<Calibration> ParseColmapCamerasText(const std::string& text, const Path& path,
                                                  const Shots& shots);
Calibration ParseColmapCamerasBinary(std::string_view bytes, const Path& path, const Shots& shots);

// By id, from cameras.bin or cameras.txt, as the path's suffix says.
std::map<std::string, Calibration> ParseAllColmapCameras(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
