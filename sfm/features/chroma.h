#pragma once

#include "sfm/features/colour_table.h"

namespace ekfsfm {

// The colour that goes with a grey image, as video and JPEG store it. Only a few points ever need
// it, so a decoder's planes are passed on as they are.
struct Chroma {
  // Cb and Cr, of one size, which may be smaller than the image's. Empty for none.
  cv::Mat blue = {};
  cv::Mat red = {};
  // Of the grey. These are JPEG's.
  float red_share = 0.299F;
  float blue_share = 0.114F;
  // Otherwise black is 16 and white 235.
  bool is_full_range = true;
  // For HDR or a wide gamut: to the colours of an ordinary display.
  ColourTable to_display = {};
};

}  // namespace ekfsfm
