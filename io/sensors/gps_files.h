#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"

namespace ekfsfm {

// GPX, a drone's subtitles or a table, told by their content. Each reading has a name or a time. A
// first column without a title gives both if it is a number. Throws FileError.
GpsLog ParseGpsFile(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
