#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"

namespace ekfsfm {

// A row for each fix, as the header and the coordinate system have it. Without either: an image's
// name or a time, the latitude, the longitude and perhaps the height. `text` is from DecodeText().
GpsLog ParseGpsTable(std::string text, const Path& path);

}  // namespace ekfsfm
