#pragma once

#include <functional>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "io/base/file.h"
#include "io/codecs/picture.h"

namespace ekfsfm {

// What the container claims. Zero where it does not say.
struct VideoFacts {
  double frames = 0;
  double seconds = 0;
  double frames_per_second = 0;
  // A pixel's width over its height, once the frame is upright.
  double pixel_aspect = 1;
  Projection projection = Projection::kUnstated;
  std::string creation_time = {};
  // Apple's, which has its zone.
  std::string zoned_creation_time = {};
  enum class Maker { kOther, kAndroid, kGoPro };
  Maker maker = Maker::kOther;
  bool has_telemetry = false;
};

// A piece of a GoPro's sensor track, in GPMF.
struct TelemetryPacket {
  // From the video's start.
  double time = 0;
  double seconds = 0;
  std::string bytes = {};
};

struct GrabbedFrame {
  // Seconds from the video's start. A bare stream has none.
  std::optional<double> time;
  // The decoder had to make up a part of it, or of a frame that it is predicted from.
  bool is_damaged = false;
  // Data was lost or damaged since the frame before.
  bool follows_damage = false;
};

class VideoReader {
 public:
  virtual ~VideoReader() = default;

  [[nodiscard]] virtual VideoFacts Facts() const = 0;
  // Before the first Grab(): passes over frames up to `index` where that needs no decoding, and
  // returns how many.
  virtual int SkipTowards(int /*index*/) { return 0; }
  // By the packets, which may take a reading of the file. Zero for a stream.
  [[nodiscard]] virtual int CountFrames() const { return 0; }
  // Moves to the next frame.
  virtual std::optional<GrabbedFrame> Grab() = 0;
  // That frame, upright. Of an interlaced one, only its first field is used. Its pixels may be the
  // decoder's own, and must not be written to.
  virtual Picture Retrieve() = 0;
  // Asked within Grab() while a stream is silent. Once it says yes, the stream has ended.
  virtual void EndWhen(std::function<bool()> should_end) = 0;
};

class VideoWriter {
 public:
  virtual ~VideoWriter() = default;

  virtual void Write(const cv::Mat& bgr) = 0;
  // Without this the file is not whole.
  virtual void Close() = 0;
};

// FFmpeg and libheif. Loading them takes a tenth of a second, as long as many images take, so they
// are in a module that is loaded only when it is needed. What is given a path throws FileError.
class Codecs {
 public:
  virtual ~Codecs() = default;

  // BGR or BGRA of 8 bits, neither turned nor mirrored.
  [[nodiscard]] virtual cv::Mat DecodeHeif(std::string_view bytes, const Path& path) const = 0;
  // From its TIFF header on. Empty if there is none.
  [[nodiscard]] virtual std::string ExifOfHeif(std::string_view bytes) const = 0;
  [[nodiscard]] virtual std::unique_ptr<VideoReader> OpenVideo(const Path& path) const = 0;
  // A camera, a pipe, or kStandardInput.
  [[nodiscard]] virtual std::unique_ptr<VideoReader> OpenStream(const Path& path) const = 0;
  // Up to so many of its first packets.
  [[nodiscard]] virtual std::vector<TelemetryPacket> ReadTelemetry(const Path& video,
                                                                   size_t packets) const = 0;
  // MPEG-4 in an MP4 file.
  [[nodiscard]] virtual std::unique_ptr<VideoWriter> CreateVideo(
      const Path& path, cv::Size size, double frames_per_second) const = 0;
};

// These two are safe from any thread, and throw std::runtime_error if their module is not found.
const Codecs& LoadCodecs();
// An image with its own depth and channels, or empty on failure. OpenCV's codecs take as long
// again to load, so they have a module of their own.
cv::Mat DecodeWithOpenCv(std::string_view bytes);

}  // namespace ekfsfm
