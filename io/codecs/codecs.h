#pragma once

#include <memory>
#include <opencv2/core.hpp>
#include <string>
#include <string_view>

namespace ekfsfm {

class VideoReader {
 public:
  virtual ~VideoReader() = default;

  // Moves to the next frame, and gives its time in seconds as the container has it.
  virtual bool Grab(double& time) = 0;
  // The frame in BGR, upright.
  virtual cv::Mat Retrieve() = 0;
  // What the container claims. Zero if it does not say.
  [[nodiscard]] virtual double FrameCount() const = 0;
  [[nodiscard]] virtual double FramesPerSecond() const = 0;
};

class VideoWriter {
 public:
  virtual ~VideoWriter() = default;

  virtual void Write(const cv::Mat& bgr) = 0;
};

// OpenCV's imgcodecs and videoio. Loading them takes a fifth of a second, as long as many images
// take, so they are in a module that is loaded only for video and the rarer image formats.
class Codecs {
 public:
  virtual ~Codecs() = default;

  // With its own depth and channels. These three give nothing on failure.
  [[nodiscard]] virtual cv::Mat Decode(std::string_view bytes) const = 0;
  [[nodiscard]] virtual std::unique_ptr<VideoReader> OpenVideo(const std::string& path) const = 0;
  [[nodiscard]] virtual std::unique_ptr<VideoWriter> CreateVideo(
      const std::string& path, cv::Size size, double frames_per_second) const = 0;
};

// Safe from any thread. Throws std::runtime_error if the module is not found.
const Codecs& LoadCodecs();

}  // namespace ekfsfm
