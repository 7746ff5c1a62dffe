#include "io/frames/image_file.h"

#include <fmt/format.h>
#include <spng.h>
#include <turbojpeg.h>

#include <array>
#include <opencv2/imgproc.hpp>

#include "io/codecs/codecs.h"

namespace ekfsfm {
namespace {

enum class ImageKind { kUnknown, kJpeg, kPng, kHeic };

ImageKind KindOf(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xD8\xFF")) return ImageKind::kJpeg;
  if (bytes.starts_with("\x89PNG")) return ImageKind::kPng;
  if (bytes.size() < 12) return ImageKind::kUnknown;
  if (bytes.substr(4, 7) == "ftyphei" || bytes.substr(4, 8) == "ftypmif1") return ImageKind::kHeic;
  return ImageKind::kUnknown;
}

cv::Size CheckedSize(std::int64_t width, std::int64_t height, const Path& path) {
  if (width * height > kMaxPixels) {
    throw FileError(path, fmt::format("its {}x{} pixels are over the limit of {} million", width,
                                      height, kMaxPixels / 1'000'000));
  }
  return {static_cast<int>(width), static_cast<int>(height)};
}

using TurboHandle = std::unique_ptr<void, int (*)(tjhandle)>;

class JpegFile {
 public:
  JpegFile(std::string_view bytes, const Path& path)
      : data_(reinterpret_cast<const unsigned char*>(bytes.data())),
        length_(bytes.size()),
        path_(path) {
    int width = 0;
    int height = 0;
    int subsampling = 0;
    Check(tjDecompressHeader3(handle_.get(), data_, length_, &width, &height, &subsampling,
                              &colour_space_));
    if (width <= 0 || height <= 0) throw FileError(path, "the JPEG is damaged: it holds no image");
    size_ = CheckedSize(width, height, path);
  }

  [[nodiscard]] cv::Size Size() const { return size_; }

  [[nodiscard]] cv::Mat Decode() const {
    const bool is_cmyk = colour_space_ == TJCS_CMYK || colour_space_ == TJCS_YCCK;
    const int colour_format = is_cmyk ? TJPF_CMYK : TJPF_BGR;
    const int format = colour_space_ == TJCS_GRAY ? TJPF_GRAY : colour_format;
    cv::Mat image(size_, CV_8UC(tjPixelSize[format]));
    Check(tjDecompress2(handle_.get(), data_, length_, image.data, size_.width, 0, size_.height,
                        format, TJFLAG_FASTUPSAMPLE | TJFLAG_LIMITSCANS));
    if (!is_cmyk) return image;
    // Adobe stores the inks inverted.
    std::vector<cv::Mat> inks;
    cv::split(image, inks);
    const auto light = [&](int ink) { return cv::Mat(inks[ink].mul(inks[3], 1.0 / 255)); };
    cv::merge(std::vector{light(2), light(1), light(0)}, image);
    return image;
  }

 private:
  void Check(int status) const {
    if (status == 0) return;
    const std::string cause = tjGetErrorStr2(handle_.get());
    // Many cameras earn harmless warnings. Missing or garbled data is not among them.
    const bool lost_data = ToLower(cause).find("premature end") != std::string::npos ||
                           cause.find("bad Huffman") != std::string::npos;
    if (lost_data || tjGetErrorCode(handle_.get()) == TJERR_FATAL)
      throw FileError(path_, "the JPEG is truncated or damaged: " + cause);
  }

  TurboHandle handle_{tjInitDecompress(), tjDestroy};
  const unsigned char* data_;
  size_t length_;
  const Path& path_;
  cv::Size size_;
  int colour_space_ = 0;
};

// Cameras often put 10 or 12 bits into 16, which a plain shift would turn black.
cv::Mat ToEightBits(const cv::Mat& image) {
  if (image.depth() == CV_8U) return image;
  double brightest = 0;
  cv::minMaxIdx(image.reshape(1), nullptr, &brightest);
  double white = image.depth() >= CV_32F ? 1 : 255;
  while (white < brightest && white < 65535) white = 4 * white + 3;
  cv::Mat narrow;
  image.convertTo(narrow, CV_8U, 255 / white);
  return narrow;
}

// `image` has its alpha channel last, or none.
cv::Mat OpaqueParts(const cv::Mat& image) {
  if (image.channels() % 2 == 1) return {};
  cv::Mat alpha;
  cv::extractChannel(image, alpha, image.channels() - 1);
  double most_opaque = 0;
  cv::minMaxIdx(alpha, nullptr, &most_opaque);
  // Some writers fill an unused channel with zeros, which this leaves opaque.
  cv::Mat mask = alpha >= most_opaque / 2;
  return cv::countNonZero(mask) == static_cast<int>(mask.total()) ? cv::Mat() : mask;
}

class PngFile {
 public:
  PngFile(std::string_view bytes, const Path& path) : path_(path) {
    Check(spng_set_png_buffer(context_.get(), bytes.data(), bytes.size()));
    Check(spng_get_ihdr(context_.get(), &header_));
    size_ = CheckedSize(header_.width, header_.height, path);
  }

  [[nodiscard]] cv::Size Size() const { return size_; }

  [[nodiscard]] MaskedImage Decode() const {
    const auto [type, format] = Layout();
    cv::Mat image(size_, type);
    Check(spng_decode_image(context_.get(), image.data, image.total() * image.elemSize(), format,
                            SPNG_DECODE_TRNS));
    if (image.channels() == 1) return {image};
    cv::Mat bgr;
    cv::cvtColor(image, bgr, image.channels() == 4 ? cv::COLOR_RGBA2BGR : cv::COLOR_RGB2BGR);
    return {ToEightBits(bgr), OpaqueParts(image)};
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
  const Path& path_;
  spng_ihdr header_ = {};
  cv::Size size_;
};

MaskedImage DecodeOther(std::string_view bytes, const Path& path) {
  if (bytes.empty()) throw FileError(path, "the file is empty");
  if (KindOf(bytes) == ImageKind::kHeic) {
    throw FileError(
        path,
        "HEIC is not read; convert the folder with ImageMagick: mogrify -format jpg -quality 95 *" +
            path.extension().string());
  }
  cv::Mat image = LoadCodecs().Decode(bytes);
  if (image.empty())
    throw FileError(path, fmt::format("not an image, damaged, or over {} million pixels",
                                      kMaxPixels / 1'000'000));
  CheckedSize(image.cols, image.rows, path);
  const cv::Mat mask = OpaqueParts(image);
  if (image.channels() == 2) cv::extractChannel(image, image, 0);
  if (image.channels() == 4) cv::cvtColor(image, image, cv::COLOR_BGRA2BGR);
  return {ToEightBits(image), mask};
}

}  // namespace

bool IsImageFile(const Path& path) {
  constexpr std::array<std::string_view, 15> kSuffixes = {
      ".jpg", ".jpeg", ".jpe", ".jfif", ".png", ".tif",  ".tiff", ".webp",
      ".bmp", ".pgm",  ".ppm", ".pnm",  ".jp2", ".heic", ".heif"};
  if (std::find(kSuffixes.begin(), kSuffixes.end(), ToLower(path.extension().string())) !=
      kSuffixes.end())
    return true;
  // Raw files begin as TIFF does, so only these two are taken on their looks.
  const ImageKind kind = KindOf(ReadFileStart(path, 12));
  return kind == ImageKind::kJpeg || kind == ImageKind::kPng;
}

cv::Mat ReadImage(const Path& path) { return ReadMaskedImage(path).image; }

MaskedImage ReadMaskedImage(const Path& path) {
  const std::string bytes = ReadFile(path);
  if (KindOf(bytes) == ImageKind::kJpeg) return {JpegFile(bytes, path).Decode()};
  if (KindOf(bytes) == ImageKind::kPng) return PngFile(bytes, path).Decode();
  return DecodeOther(bytes, path);
}

cv::Size ReadImageSize(const Path& path) {
  const std::string bytes = ReadFile(path);
  if (KindOf(bytes) == ImageKind::kJpeg) return JpegFile(bytes, path).Size();
  if (KindOf(bytes) == ImageKind::kPng) return PngFile(bytes, path).Size();
  return DecodeOther(bytes, path).image.size();
}

std::string EncodeJpeg(const cv::Mat& image, int quality) {
  const TurboHandle handle(tjInitCompress(), tjDestroy);
  const bool is_grey = image.channels() == 1;
  const int sampling = is_grey ? TJSAMP_GRAY : TJSAMP_444;
  auto length = tjBufSize(image.cols, image.rows, sampling);
  std::string bytes(length, '\0');
  auto* data = reinterpret_cast<unsigned char*>(bytes.data());
  if (tjCompress2(handle.get(), image.data, image.cols, static_cast<int>(image.step), image.rows,
                  is_grey ? TJPF_GRAY : TJPF_BGR, &data, &length, sampling, quality,
                  TJFLAG_NOREALLOC) != 0) {
    throw std::runtime_error(std::string("cannot encode a JPEG: ") + tjGetErrorStr2(handle.get()));
  }
  bytes.resize(length);
  return bytes;
}

}  // namespace ekfsfm
