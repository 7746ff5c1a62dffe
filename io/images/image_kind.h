#pragma once

#include <opencv2/core.hpp>

#include "io/base/file.h"

namespace ekfsfm {

// kHeif is HEIC and AVIF.
enum class ImageKind { kUnknown, kJpeg, kPng, kTiff, kHeif };

ImageKind KindOf(std::string_view bytes);

// By its suffix, or else by its first bytes.
bool IsImageFile(const Path& path);

// For a file that is none by IsImageFile(), such as a camera's raw file.
bool LooksLikeAnImage(const Path& path);

// Throws if it is over kMaxPixels.
cv::Size CheckedSize(std::int64_t width, std::int64_t height, const Path& path);

}  // namespace ekfsfm
