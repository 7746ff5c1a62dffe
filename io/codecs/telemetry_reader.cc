#include "io/codecs/module_parts.h"

namespace ekfsfm {

AVStream* FindTelemetryStream(const AVFormatContext& file) {
  for (AVStream* stream : std::span(file.streams, file.nb_streams)) {
    if (stream->codecpar->codec_tag == MKTAG('g', 'p', 'm', 'd')) return stream;
  }
  return nullptr;
}

std::vector<TelemetryPacket> ReadTelemetryPackets(const Path& video, size_t packets) {
  const FfmpegPointer<AVFormatContext> file = OpenContainer(video);
  const AVStream* telemetry = FindTelemetryStream(*file);
  if (telemetry == nullptr) return {};
  for (AVStream* stream : std::span(file->streams, file->nb_streams)) {
    if (stream != telemetry) stream->discard = AVDISCARD_ALL;
  }
  const double tick = av_q2d(telemetry->time_base);
  std::vector<TelemetryPacket> read;
  const FfmpegPointer<AVPacket> packet(av_packet_alloc());
  for (; read.size() < packets && av_read_frame(file.get(), packet.get()) >= 0;
       av_packet_unref(packet.get())) {
    if (packet->stream_index != telemetry->index || packet->pts == AV_NOPTS_VALUE) continue;
    read.push_back({tick * static_cast<double>(packet->pts),
                    tick * static_cast<double>(packet->duration),
                    {packet->data, packet->data + packet->size}});
  }
  return read;
}

}  // namespace ekfsfm
