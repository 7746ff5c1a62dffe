#pragma once

#include "io/codecs/ffmpeg.h"

namespace ekfsfm {

// From a frame's own colours to those of an ordinary display, with highlights rolled off. It has no
// nodes unless the frame is HDR or of a wide gamut.
ColourTable DisplayColoursOf(const AVFrame& frame);

}  // namespace ekfsfm
