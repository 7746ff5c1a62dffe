#pragma once

#include "io/codecs/ffmpeg.h"

// What a video's packets tell without being decoded. Both move through `file`.
namespace ekfsfm {

// A keyframe from which decoding gives the same frames as from the start.
struct EntryPoint {
  // Among the frames as they are shown.
  int index = 0;
  std::int64_t shown_at = 0;
  std::int64_t decoded_at = 0;
};

// One shortly before the frame `index`. Nothing unless each packet is surely one frame. Where the
// container lists its packets, as MP4 does, only those nearby are read.
std::optional<EntryPoint> FindEntryPoint(AVFormatContext& file, AVStream& stream, int index);

// An estimate, where a packet need not be a frame.
int CountPackets(AVFormatContext& file, AVStream& stream);

}  // namespace ekfsfm
