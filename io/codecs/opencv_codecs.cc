#include <opencv2/imgcodecs.hpp>
#include <opencv2/videoio.hpp>

#include "io/codecs/codecs.h"

namespace ekfsfm {
namespace {

class OpenCvVideoReader : public VideoReader {
 public:
  explicit OpenCvVideoReader(const std::string& path) : capture_(path, cv::CAP_FFMPEG) {}

  [[nodiscard]] bool IsOpen() const { return capture_.isOpened(); }

  bool Grab(double& time) override {
    if (!capture_.grab()) return false;
    time = capture_.get(cv::CAP_PROP_POS_MSEC) / 1000;
    return true;
  }

  cv::Mat Retrieve() override {
    cv::Mat frame;
    capture_.retrieve(frame);
    // OpenCV 4.6 alone applies a quarter turn of the rotation metadata in the wrong direction.
    constexpr bool kTurnsBackwards = CV_VERSION_MAJOR == 4 && CV_VERSION_MINOR == 6;
    if (kTurnsBackwards && !frame.empty() &&
        cvRound(capture_.get(cv::CAP_PROP_ORIENTATION_META)) % 180 != 0)
      cv::rotate(frame, frame, cv::ROTATE_180);
    return frame;
  }

  [[nodiscard]] double FrameCount() const override {
    return capture_.get(cv::CAP_PROP_FRAME_COUNT);
  }
  [[nodiscard]] double FramesPerSecond() const override { return capture_.get(cv::CAP_PROP_FPS); }

 private:
  cv::VideoCapture capture_;
};

class OpenCvVideoWriter : public VideoWriter {
 public:
  OpenCvVideoWriter(const std::string& path, cv::Size size, double frames_per_second)
      : writer_(path, cv::CAP_FFMPEG, cv::VideoWriter::fourcc('m', 'p', '4', 'v'),
                frames_per_second, size) {}

  [[nodiscard]] bool IsOpen() const { return writer_.isOpened(); }
  void Write(const cv::Mat& bgr) override { writer_.write(bgr); }

 private:
  cv::VideoWriter writer_;
};

class OpenCvCodecs : public Codecs {
 public:
  [[nodiscard]] cv::Mat Decode(std::string_view bytes) const override {
    try {
      return cv::imdecode(
          {reinterpret_cast<const std::uint8_t*>(bytes.data()), static_cast<int>(bytes.size())},
          cv::IMREAD_UNCHANGED);
    } catch (const cv::Exception&) {
      return {};
    }
  }

  [[nodiscard]] std::unique_ptr<VideoReader> OpenVideo(const std::string& path) const override {
    auto reader = std::make_unique<OpenCvVideoReader>(path);
    return reader->IsOpen() ? std::move(reader) : nullptr;
  }

  [[nodiscard]] std::unique_ptr<VideoWriter> CreateVideo(const std::string& path, cv::Size size,
                                                         double frames_per_second) const override {
    auto writer = std::make_unique<OpenCvVideoWriter>(path, size, frames_per_second);
    return writer->IsOpen() ? std::move(writer) : nullptr;
  }
};

}  // namespace

extern "C" const Codecs* EkfsfmCodecs() {
  static const OpenCvCodecs kCodecs = {};
  return &kCodecs;
}

}  // namespace ekfsfm
