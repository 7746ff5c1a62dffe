#pragma once

#include <opencv2/core.hpp>

#include "io/base/file.h"

namespace ekfsfm {

// Grey, BGR or BGRA, of 8 or 16 bits. These throw FileError.
cv::Mat DecodePng(std::string_view bytes, const Path& path);
cv::Size PngSize(std::string_view bytes, const Path& path);

// Without decoding it, whether it has 16 bits.
bool IsDeepPng(std::string_view bytes);

}  // namespace ekfsfm
