#pragma once

#include "io/codecs/ffmpeg.h"

namespace ekfsfm {

// Video that can be read only once, as it comes: from a camera, a pipe or standard input.
class StreamInput {
 public:
  explicit StreamInput(Path path) : path_(std::move(path)) {}
  StreamInput(const StreamInput&) = delete;
  StreamInput& operator=(const StreamInput&) = delete;
  ~StreamInput();

  // Call it once, and close the result before this goes. Throws FileError.
  FfmpegPointer<AVFormatContext> Open();

  // Asked while a pipe is silent. Once it says yes, the stream has ended.
  void EndWhen(std::function<bool()> should_end) { should_end_ = std::move(should_end); }

 private:
  static int Read(void* self, std::uint8_t* bytes, int count);
  FfmpegPointer<AVFormatContext> OpenPipe();
  [[nodiscard]] FfmpegPointer<AVFormatContext> OpenCamera() const;

  Path path_;
  int pipe_ = -1;
  AVIOContext* io_ = nullptr;
  std::function<bool()> should_end_;
  bool has_ended_ = false;
};

}  // namespace ekfsfm
