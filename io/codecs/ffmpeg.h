#pragma once

extern "C" {
#include <libavcodec/avcodec.h>
#include <libavformat/avformat.h>
#include <libavutil/pixdesc.h>
#include <libavutil/spherical.h>
#include <libavutil/stereo3d.h>
#include <libswscale/swscale.h>
}

#include <array>

#include "io/codecs/codecs.h"

namespace ekfsfm {

// See Codecs.
std::unique_ptr<VideoReader> OpenFfmpegReader(const Path& path);
std::unique_ptr<VideoReader> OpenFfmpegStream(const Path& path);
std::unique_ptr<VideoWriter> OpenFfmpegWriter(const Path& path, cv::Size size,
                                              double frames_per_second);

struct FfmpegDeleter {
  void operator()(AVCodecContext* codec) const { avcodec_free_context(&codec); }
  void operator()(AVFrame* frame) const { av_frame_free(&frame); }
  void operator()(AVPacket* packet) const { av_packet_free(&packet); }
  void operator()(SwsContext* scaler) const { sws_freeContext(scaler); }
  void operator()(AVFormatContext* file) const {
    if (file->iformat != nullptr) return avformat_close_input(&file);
    avio_closep(&file->pb);
    avformat_free_context(file);
  }
};

template <typename Object>
using FfmpegPointer = std::unique_ptr<Object, FfmpegDeleter>;

// So that FFmpeg cannot take a name with a colon for another protocol.
inline std::string FileUrl(const Path& path) { return "file:" + path.string(); }

// Throws for a negative status.
inline void CheckFfmpeg(int status, const Path& path, const char* failure) {
  if (status >= 0) return;
  std::array<char, AV_ERROR_MAX_STRING_SIZE> cause = {};
  av_strerror(status, cause.data(), cause.size());
  throw FileError(path, std::string(failure) + ": " + cause.data());
}

constexpr const char* kNoVideo =
    "this is not a video that can be read: damaged, unfinished or in an unknown format";
constexpr const char* kNoStream =
    "this is not a video stream that can be read; send one such as NUT, Matroska, MPEG-TS or Y4M, "
    "since a plain MP4 cannot be read from a pipe";

inline FfmpegPointer<AVFormatContext> OpenContainer(const Path& path) {
  AVDictionary* options = nullptr;
  // A playlist must not make us fetch anything.
  av_dict_set(&options, "protocol_whitelist", "file", 0);
  AVFormatContext* file = nullptr;
  const int status = avformat_open_input(&file, FileUrl(path).c_str(), nullptr, &options);
  av_dict_free(&options);
  CheckFfmpeg(status, path, kNoVideo);
  return FfmpegPointer<AVFormatContext>(file);
}

}  // namespace ekfsfm
