#pragma once

#include <opencv2/core.hpp>

#include "io/file.h"

namespace ekfsfm {

// By its suffix, or else by its first bytes.
bool IsImageFile(const Path& path);

// 8-bit grey or BGR, whatever the suffix says. The pixels are as stored: EXIF orientation is not
// applied, so that turning the camera does not make it another camera.
cv::Mat ReadImage(const Path& path);

struct MaskedImage {
  cv::Mat image;
  // Zero where the image is mostly transparent. Empty if it is nowhere.
  cv::Mat mask = {};
};

MaskedImage ReadMaskedImage(const Path& path);

// Without decoding the pixels, where the format allows.
cv::Size ReadImageSize(const Path& path);

std::string EncodeJpeg(const cv::Mat& image, int quality = 95);

}  // namespace ekfsfm
