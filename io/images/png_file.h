#pragma once

#include <opencv2/core.hpp>
#include <string_view>

#include "io/base/file.h"

namespace ekfsfm {

// Grey, BGR or BGRA, of 8 or 16 bits. These throw FileError.
cv::Mat DecodePng(std::string_view bytes, const Path& path);
cv::Size PngSize(std::string_view bytes, const Path& path);

// Without decoding it, whether it has 16 bits.
bool IsDeepPng(std::string_view bytes);

// From 16 bits of red, green and blue, in that order. They are marked as linear.
std::string EncodeDeepPng(const cv::Mat& rgb);

// The pixels of a PNG of 8 bits that is not interlaced and stores grey, or red, green and blue.
// Debian's libspng undoes the rows' filters a byte at a time, and takes 2.6 times as long in the
// benchmark Png. Empty at any fault, which is for that library to name.
cv::Mat DecodePlainPng(std::string_view bytes, cv::Size size, int channels = 3);

}  // namespace ekfsfm
