#pragma once

#include <opencv2/core.hpp>

#include "io/base/file.h"
#include "io/codecs/picture.h"

namespace ekfsfm {

// 8-bit grey or BGR. These four throw FileError if any of the image's data is lost.
cv::Mat DecodeJpeg(std::string_view bytes, const Path& path);
// Grey and chroma, if it is stored so. That saves a third of the time and half the memory.
Picture DecodeJpegPlanes(std::string_view bytes, const Path& path);
// Only the grey of that.
cv::Mat DecodeJpegLuma(std::string_view bytes, const Path& path);
cv::Size JpegSize(std::string_view bytes, const Path& path);

std::string EncodeJpeg(const cv::Mat& image, int quality = 95);

}  // namespace ekfsfm
