#pragma once

#include <string>

#include "sfm/features/chroma.h"

namespace ekfsfm {

// A report holds at most so many, evenly spread.
constexpr int kMaxThumbnails = 128;

// Whether the frame at this place among `frames` has one. While their number is not known, any
// lower bound will do: a frame that is chosen among many is also chosen among fewer.
bool GetsThumbnail(int position, int frames);

// A JPEG file. `image` is 8-bit: BGR, or grey with or without `chroma`.
std::string MakeThumbnail(const cv::Mat& image, const Chroma& chroma);

}  // namespace ekfsfm
