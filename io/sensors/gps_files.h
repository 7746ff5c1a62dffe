#pragma once

#include <vector>

#include "io/file.h"
#include "io/sensors/gps_reading.h"

namespace ekfsfm {

// GPX, or a table with an image's name or a time, the latitude, the longitude and perhaps the
// height. Each reading has a name or a time. A first column without a title gives both if it is a
// number. Throws FileError.
std::vector<GpsReading> ParseGpsFile(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
