#pragma once

#include "io/codecs/ffmpeg.h"

namespace ekfsfm {

// Null if it has none.
AVStream* FindTelemetryStream(const AVFormatContext& file);

// See Codecs.
std::vector<TelemetryPacket> ReadTelemetryPackets(const Path& video, size_t packets);

}  // namespace ekfsfm
