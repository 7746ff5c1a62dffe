#pragma once

#include <opencv2/core.hpp>
#include <string_view>

namespace ekfsfm {

// The pixels of a PNG of 8 bits that is not interlaced and stores grey, or red, green and blue.
// Debian's libspng undoes the rows' filters a byte at a time, which takes longer than inflating
// them. Empty at any fault, which is for that library to name.
cv::Mat DecodePlainPng(std::string_view bytes, cv::Size size, int channels = 3);

}  // namespace ekfsfm
