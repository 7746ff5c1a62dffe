#pragma once

#include "io/codecs/codecs.h"

namespace ekfsfm {

// See Codecs.
cv::Mat DecodeHeifImage(std::string_view bytes, const Path& path);
std::string ExtractHeifExif(std::string_view bytes);

}  // namespace ekfsfm
