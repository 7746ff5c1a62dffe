#include "io/codecs/entry_point.h"

#include <algorithm>

namespace ekfsfm {
namespace {

bool HasAFrameInEachPacket(const AVStream& stream) {
  const AVCodecParameters& codec = *stream.codecpar;
  if (codec.field_order > AV_FIELD_PROGRESSIVE) return false;
  const AVCodecDescriptor* descriptor = avcodec_descriptor_get(codec.codec_id);
  return (descriptor != nullptr && (descriptor->props & AV_CODEC_PROP_INTRA_ONLY) != 0) ||
         codec.codec_id == AV_CODEC_ID_H264 || codec.codec_id == AV_CODEC_ID_HEVC ||
         codec.codec_id == AV_CODEC_ID_VP9 || codec.codec_id == AV_CODEC_ID_AV1;
}

// The stream's next one. False at the end, and at a fault.
bool NextPacketOf(AVFormatContext& file, const AVStream& stream, AVPacket& packet) {
  do {
    av_packet_unref(&packet);
    if (av_read_frame(&file, &packet) < 0) return false;
  } while (packet.stream_index != stream.index || packet.size == 0);
  return true;
}

bool ListsEveryPacket(const AVStream& stream) {
  return stream.nb_frames > 0 && avformat_index_get_entries_count(&stream) == stream.nb_frames;
}

// Of the listed packets before the one at this place in the file. An edit list may hide some.
std::optional<int> FramesBefore(AVStream& stream, std::optional<std::int64_t> place) {
  int frames = 0;
  for (int i = 0; i < avformat_index_get_entries_count(&stream); ++i) {
    const AVIndexEntry& entry = *avformat_index_get_entry(&stream, i);
    if (entry.pos == place) return frames;
    frames += (entry.flags & AVINDEX_DISCARD_FRAME) == 0 ? 1 : 0;
  }
  return place ? std::nullopt : std::optional(frames);
}

}  // namespace

std::optional<EntryPoint> FindEntryPoint(AVFormatContext& file, AVStream& stream, int index) {
  // No frame is stored further than this from where it is shown.
  constexpr int kMaxReordering = 32;
  if (!HasAFrameInEachPacket(stream)) return std::nullopt;
  const bool jumps = ListsEveryPacket(stream) && index < stream.nb_frames && index > kMaxReordering;
  if (jumps && av_seek_frame(&file, stream.index,
                             avformat_index_get_entry(&stream, index - kMaxReordering)->timestamp,
                             AVSEEK_FLAG_BACKWARD) < 0)
    return std::nullopt;

  const FfmpegPointer<AVPacket> packet(av_packet_alloc());
  std::optional<int> passed = jumps ? std::nullopt : std::optional(0);
  std::vector<std::int64_t> stamps;
  std::optional<EntryPoint> entry;
  std::int64_t last_decoded_at = AV_NOPTS_VALUE;
  while (passed.value_or(0) + std::ssize(stamps) < index + kMaxReordering &&
         NextPacketOf(file, stream, *packet)) {
    if (!passed) passed = FramesBefore(stream, packet->pos);
    if (!passed || packet->pts == AV_NOPTS_VALUE || (packet->flags & AV_PKT_FLAG_CORRUPT) != 0 ||
        (packet->dts != AV_NOPTS_VALUE && packet->dts <= last_decoded_at))
      return std::nullopt;
    last_decoded_at = std::max(last_decoded_at, packet->dts);
    if ((packet->flags & AV_PKT_FLAG_DISCARD) != 0) continue;
    if ((packet->flags & AV_PKT_FLAG_KEY) != 0 &&
        *passed + std::ssize(stamps) + kMaxReordering <= index)
      entry = {0, packet->pts, packet->dts == AV_NOPTS_VALUE ? packet->pts : packet->dts};
    stamps.push_back(packet->pts);
  }
  if (!entry || !passed) return std::nullopt;
  entry->index = *passed + static_cast<int>(std::ranges::count_if(stamps, [&](std::int64_t stamp) {
    return stamp < entry->shown_at;
  }));
  return entry->index > 0 && entry->index <= index ? entry : std::nullopt;
}

int CountPackets(AVFormatContext& file, AVStream& stream) {
  if (ListsEveryPacket(stream)) return FramesBefore(stream, std::nullopt).value_or(0);
  const FfmpegPointer<AVPacket> packet(av_packet_alloc());
  int count = 0;
  while (count <= kMaxFrames && NextPacketOf(file, stream, *packet))
    count += (packet->flags & AV_PKT_FLAG_DISCARD) == 0 ? 1 : 0;
  return count;
}

}  // namespace ekfsfm
