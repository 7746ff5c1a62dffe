#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"

namespace ekfsfm {

// Whether the text is SubRip's.
bool AreSubtitles(std::string_view text);

// The fixes that a DJI drone writes as subtitles, by the video's clock. `text` is from
// DecodeText(). Throws FileError if there are none.
GpsLog ParseDjiSubtitles(std::string_view text, const Path& path);

}  // namespace ekfsfm
