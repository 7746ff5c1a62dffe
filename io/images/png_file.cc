#include "io/images/png_file.h"

#include <spng.h>

#include <cstdlib>
#include <memory>
#include <opencv2/imgproc.hpp>
#include <stdexcept>

#include "io/images/image_kind.h"

namespace ekfsfm {
namespace {

class PngFile {
 public:
  PngFile(std::string_view bytes, const Path& path) : bytes_(bytes), path_(path) {
    Check(spng_set_png_buffer(context_.get(), bytes.data(), bytes.size()));
    Check(spng_get_ihdr(context_.get(), &header_));
    size_ = CheckedSize(header_.width, header_.height, path);
  }

  [[nodiscard]] cv::Size Size() const { return size_; }

  [[nodiscard]] cv::Mat Decode() const {
    const auto [type, format] = Layout();
    const bool is_plain = header_.color_type != SPNG_COLOR_TYPE_INDEXED && header_.bit_depth == 8 &&
                          type != CV_8UC4 && header_.interlace_method == 0;
    cv::Mat image = is_plain ? DecodePlainPng(bytes_, size_, CV_MAT_CN(type)) : cv::Mat();
    if (image.empty()) {
      image.create(size_, type);
      Check(spng_decode_image(context_.get(), image.data, image.total() * image.elemSize(), format,
                              SPNG_DECODE_TRNS));
    }
    if (image.channels() == 1) return image;
    cv::Mat swapped;
    cv::cvtColor(image, swapped, image.channels() == 4 ? cv::COLOR_RGBA2BGRA : cv::COLOR_RGB2BGR);
    return swapped;
  }

 private:
  // OpenCV's type, and the decoder's.
  [[nodiscard]] std::pair<int, spng_format> Layout() const {
    if (header_.bit_depth == 16) return {CV_16UC4, SPNG_FMT_RGBA16};
    spng_trns transparent_colours = {};
    if (header_.color_type == SPNG_COLOR_TYPE_GRAYSCALE_ALPHA ||
        header_.color_type == SPNG_COLOR_TYPE_TRUECOLOR_ALPHA ||
        spng_get_trns(context_.get(), &transparent_colours) == 0)
      return {CV_8UC4, SPNG_FMT_RGBA8};
    if (header_.color_type == SPNG_COLOR_TYPE_GRAYSCALE) return {CV_8UC1, SPNG_FMT_G8};
    return {CV_8UC3, SPNG_FMT_RGB8};
  }

  void Check(int status) const {
    if (status != 0)
      throw FileError(path_,
                      std::string("the PNG is truncated or damaged: ") + spng_strerror(status));
  }

  std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> context_{spng_ctx_new(0), spng_ctx_free};
  std::string_view bytes_;
  const Path& path_;
  spng_ihdr header_ = {};
  cv::Size size_;
};

}  // namespace

cv::Mat DecodePng(std::string_view bytes, const Path& path) {
  return PngFile(bytes, path).Decode();
}

cv::Size PngSize(std::string_view bytes, const Path& path) { return PngFile(bytes, path).Size(); }

bool IsDeepPng(std::string_view bytes) {
  constexpr size_t kDepthByte = 24;
  return bytes.size() > kDepthByte && bytes[kDepthByte] == 16;
}

std::string EncodeDeepPng(const cv::Mat& rgb) {
  const std::unique_ptr<spng_ctx, void (*)(spng_ctx*)> context(spng_ctx_new(SPNG_CTX_ENCODER),
                                                               spng_ctx_free);
  spng_ihdr header = {static_cast<std::uint32_t>(rgb.cols),
                      static_cast<std::uint32_t>(rgb.rows),
                      16,
                      SPNG_COLOR_TYPE_TRUECOLOR,
                      0,
                      0,
                      0};
  spng_set_option(context.get(), SPNG_ENCODE_TO_BUFFER, 1);
  spng_set_option(context.get(), SPNG_IMG_COMPRESSION_LEVEL, 2);
  spng_set_option(context.get(), SPNG_FILTER_CHOICE, SPNG_FILTER_CHOICE_UP);
  spng_set_ihdr(context.get(), &header);
  spng_set_gama(context.get(), 1);
  int status = spng_encode_image(context.get(), rgb.data, rgb.total() * rgb.elemSize(),
                                 SPNG_FMT_PNG, SPNG_ENCODE_FINALIZE);
  size_t size = 0;
  const std::unique_ptr<void, void (*)(void*)> bytes(
      status == 0 ? spng_get_png_buffer(context.get(), &size, &status) : nullptr, std::free);
  if (status != 0)
    throw std::runtime_error(std::string("a PNG cannot be made: ") + spng_strerror(status));
  return {static_cast<const char*>(bytes.get()), size};
}

}  // namespace ekfsfm
