#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"

// The forms that GPS fixes may have, each read by a file of its own.
namespace ekfsfm {

// GPX, a drone's subtitles or a table, told by their content. Each reading has a name or a time. A
// first column without a title gives both if it is a number. Throws FileError.
GpsLog ParseGpsFile(std::string_view bytes, const Path& path);

// A row for each fix, as the header and the coordinate system have it. Without either: an image's
// name or a time, the latitude, the longitude and perhaps the height. `text` is from DecodeText().
GpsLog ParseGpsTable(std::string text, const Path& path);

// Whether the text is SubRip's.
bool AreSubtitles(std::string_view text);

// The fixes that a DJI drone writes as subtitles, by the video's clock. `text` is from
// DecodeText(). Throws FileError if there are none.
GpsLog ParseDjiSubtitles(std::string_view text, const Path& path);

}  // namespace ekfsfm
