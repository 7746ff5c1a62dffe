#pragma once

#include <opencv2/core.hpp>

#include "io/file.h"

namespace ekfsfm {

// 8-bit grey or BGR. These two throw FileError if any of the image's data is lost.
cv::Mat DecodeJpeg(std::string_view bytes, const Path& path);
cv::Size JpegSize(std::string_view bytes, const Path& path);

std::string EncodeJpeg(const cv::Mat& image, int quality = 95);

}  // namespace ekfsfm
