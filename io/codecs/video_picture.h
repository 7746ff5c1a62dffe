#pragma once

#include "io/codecs/ffmpeg.h"

namespace ekfsfm {

Projection ProjectionOf(const AVStream& stream);

// Makes a stream's decoded frames upright and progressive, in 8 bits and for an ordinary display.
class PictureConverter {
 public:
  explicit PictureConverter(const AVStream& stream);

  // Empty if FFmpeg cannot convert its pixel format.
  Picture Convert(const AVFrame& frame);

  [[nodiscard]] bool SwapsAxes() const { return transposes_; }

 private:
  cv::Mat ToBgr(const AVFrame& frame);
  [[nodiscard]] cv::Mat Upright(cv::Mat plane, std::optional<int> first_field) const;

  // In this order.
  bool transposes_ = false;
  bool mirrors_x_ = false;
  bool mirrors_y_ = false;
  FfmpegPointer<SwsContext> scaler_;
  // The size, pixel format, colour space and range that the scaler is for.
  std::array<int, 5> layout_ = {};
  ColourTable to_display_;
  // What that is for.
  std::pair<AVColorTransferCharacteristic, AVColorPrimaries> colours_ = {};
};

}  // namespace ekfsfm
