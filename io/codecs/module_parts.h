#pragma once

#include "io/codecs/codecs.h"
#include "io/codecs/ffmpeg.h"

// What the module's files offer each other.
namespace ekfsfm {

// See Codecs.
cv::Mat DecodeHeifImage(std::string_view bytes, const Path& path);
std::string ExtractHeifExif(std::string_view bytes);

// Null if it has none.
AVStream* FindTelemetryStream(const AVFormatContext& file);

// See Codecs.
std::vector<TelemetryPacket> ReadTelemetryPackets(const Path& video, size_t packets);

// From a frame's own colours to those of an ordinary display, with highlights rolled off. It has no
// nodes unless the frame is HDR or of a wide gamut.
ColourTable DisplayColoursOf(const AVFrame& frame);

}  // namespace ekfsfm
