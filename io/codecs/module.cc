#include "io/codecs/ffmpeg.h"
#include "io/codecs/module_parts.h"

namespace ekfsfm {
namespace {

class ModuleCodecs : public Codecs {
 public:
  [[nodiscard]] cv::Mat DecodeHeif(std::string_view bytes, const Path& path) const override {
    return DecodeHeifImage(bytes, path);
  }

  [[nodiscard]] std::string ExifOfHeif(std::string_view bytes) const override {
    return ExtractHeifExif(bytes);
  }

  [[nodiscard]] std::unique_ptr<VideoReader> OpenVideo(const Path& path) const override {
    return OpenFfmpegReader(path);
  }

  [[nodiscard]] std::unique_ptr<VideoReader> OpenStream(const Path& path) const override {
    return OpenFfmpegStream(path);
  }

  [[nodiscard]] std::vector<TelemetryPacket> ReadTelemetry(const Path& video,
                                                           size_t packets) const override {
    return ReadTelemetryPackets(video, packets);
  }

  [[nodiscard]] std::unique_ptr<VideoWriter> CreateVideo(const Path& path, cv::Size size,
                                                         double frames_per_second) const override {
    return OpenFfmpegWriter(path, size, frames_per_second);
  }
};

}  // namespace

extern "C" const Codecs* EkfsfmCodecs() {
  static const ModuleCodecs kCodecs = {};
  // We report its failures ourselves.
  av_log_set_level(AV_LOG_QUIET);
  return &kCodecs;
}

}  // namespace ekfsfm
