#include "io/codecs/stream_input.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <poll.h>
#include <unistd.h>

#include <cerrno>

namespace ekfsfm {
namespace {

bool HasBytesWithin(int pipe, int milliseconds) {
  pollfd wanted = {pipe, POLLIN, 0};
  return poll(&wanted, 1, milliseconds) > 0;
}

// FFmpeg's device library brings in those of sound, windows and graphics, so it is loaded only for
// a camera. Its major version is always libavformat's.
const AVInputFormat* CameraFormat(const Path& device) {
  const std::string name = "libavdevice.so." + std::to_string(LIBAVFORMAT_VERSION_MAJOR);
  void* library = dlopen(name.c_str(), RTLD_LAZY);
  void* entry = library != nullptr ? dlsym(library, "avdevice_register_all") : nullptr;
  if (entry != nullptr) reinterpret_cast<void (*)()>(entry)();
  const AVInputFormat* format = av_find_input_format("video4linux2");
  if (format == nullptr)
    throw FileError(device, "reading a camera needs " + name + ", which comes with FFmpeg");
  return format;
}

}  // namespace

StreamInput::~StreamInput() {
  if (io_ != nullptr) av_freep(&io_->buffer);
  avio_context_free(&io_);
  if (pipe_ >= 0) close(pipe_);
}

FfmpegPointer<AVFormatContext> StreamInput::Open() {
  std::error_code ignored;
  FfmpegPointer<AVFormatContext> file =
      path_ != kStandardInput && std::filesystem::is_character_file(path_, ignored) ? OpenCamera()
                                                                                    : OpenPipe();
  // FFmpeg would look at five seconds of it before the first frame.
  file->max_analyze_duration = AV_TIME_BASE / 4;
  return file;
}

FfmpegPointer<AVFormatContext> StreamInput::OpenCamera() const {
  AVFormatContext* file = nullptr;
  CheckFfmpeg(avformat_open_input(&file, path_.c_str(), CameraFormat(path_), nullptr), path_,
              "this is not a camera that can be read");
  return FfmpegPointer<AVFormatContext>(file);
}

FfmpegPointer<AVFormatContext> StreamInput::OpenPipe() {
  const bool is_standard = path_ == kStandardInput;
  // Opening a named pipe would wait for ever for a writer.
  pipe_ = is_standard ? fcntl(STDIN_FILENO, F_DUPFD_CLOEXEC, 0)
                      : open(path_.c_str(), O_RDONLY | O_NONBLOCK | O_CLOEXEC);
  CheckFfmpeg(pipe_ < 0 ? AVERROR(errno) : 0, path_, "it cannot be read");
  if (isatty(pipe_) != 0)
    throw FileError(path_, "standard input is a terminal; pipe a video into it");

  constexpr int kBufferBytes = 1 << 16;
  io_ = avio_alloc_context(static_cast<std::uint8_t*>(av_malloc(kBufferBytes)), kBufferBytes, 0,
                           this, Read, nullptr, nullptr);
  AVFormatContext* file = avformat_alloc_context();
  file->pb = io_;
  AVDictionary* options = nullptr;
  // A playlist must not make us open anything.
  av_dict_set(&options, "protocol_whitelist", "none", 0);
  const int status = avformat_open_input(&file, "", nullptr, &options);
  av_dict_free(&options);
  if (status < 0 && io_->bytes_read == 0) throw FileError(path_, "nothing came through the pipe");
  CheckFfmpeg(status, path_, kNoStream);
  return FfmpegPointer<AVFormatContext>(file);
}

int StreamInput::Read(void* self, std::uint8_t* bytes, int count) {
  constexpr int kWaitForWriterMs = 2000;
  constexpr int kWaitMs = 100;
  StreamInput& input = *static_cast<StreamInput*>(self);
  const bool is_first_of_named = input.io_->bytes_read == 0 && input.path_ != kStandardInput;
  while (!input.has_ended_) {
    // Only a read tells a named pipe without a writer from a silent one.
    if (HasBytesWithin(input.pipe_, is_first_of_named ? kWaitForWriterMs : kWaitMs) ||
        is_first_of_named) {
      const auto got = static_cast<int>(read(input.pipe_, bytes, count));
      if (got > 0) return got;
      input.has_ended_ = got == 0 || (errno != EAGAIN && errno != EINTR);
    } else {
      input.has_ended_ = input.should_end_ && input.should_end_();
    }
  }
  return AVERROR_EOF;
}

}  // namespace ekfsfm
