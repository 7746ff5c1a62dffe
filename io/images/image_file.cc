#include "io/images/image_file.h"

#include <fmt/format.h>

#include <opencv2/imgproc.hpp>

#include "io/codecs/codecs.h"
#include "io/images/image_kind.h"
#include "io/images/jpeg_file.h"
#include "io/images/png_file.h"
#include "io/images/tiff_directory.h"

namespace ekfsfm {
namespace {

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

cv::Mat WithoutAlpha(const cv::Mat& image) {
  if (image.channels() % 2 == 1) return image;
  cv::Mat colour(image.size(), CV_MAKETYPE(image.depth(), image.channels() - 1));
  cv::mixChannels(image, colour, std::array{0, 0, 1, 1, 2, 2}.data(), colour.channels());
  return colour;
}

// With its own depth, and any alpha channel last.
cv::Mat DecodeAsStored(std::string_view bytes, const Path& path) {
  if (bytes.empty()) throw FileError(path, "the file is empty");
  std::string as_stored;
  switch (KindOf(bytes)) {
    case ImageKind::kJpeg: return DecodeJpeg(bytes, path);
    case ImageKind::kPng: return DecodePng(bytes, path);
    case ImageKind::kHeif: return LoadCodecs().DecodeHeif(bytes, path);
    case ImageKind::kTiff:
      ClearTiffOrientation(as_stored = bytes);
      bytes = as_stored;
      break;
    case ImageKind::kUnknown: break;
  }
  cv::Mat image = DecodeWithOpenCv(bytes);
  if (image.empty())
    throw FileError(path, fmt::format("not an image, damaged, or over {} million pixels",
                                      kMaxPixels / 1'000'000));
  CheckedSize(image.cols, image.rows, path);
  return image;
}

std::optional<cv::Size> StatedSize(std::string_view bytes, const Path& path) {
  if (KindOf(bytes) == ImageKind::kJpeg) return JpegSize(bytes, path);
  if (KindOf(bytes) == ImageKind::kPng) return PngSize(bytes, path);
  return std::nullopt;
}

// Nothing if the header is longer than usual, or has a fault.
std::optional<cv::Size> SizeFromStart(const Path& path) {
  constexpr size_t kUsualHeader = 1 << 17;
  try {
    return StatedSize(ReadFileStart(path, kUsualHeader), path);
  } catch (const FileError&) {
    return std::nullopt;
  }
}

}  // namespace

cv::Mat ReadImage(const Path& path) { return DecodePicture(ReadFile(path), path).image; }

Picture DecodePicture(std::string_view bytes, const Path& path, const std::optional<Levels>& levels,
                      Colours colours) {
  if (colours != Colours::kMerged && KindOf(bytes) == ImageKind::kJpeg)
    return colours == Colours::kApart ? DecodeJpegPlanes(bytes, path)
                                      : Picture{DecodeJpegLuma(bytes, path)};
  const cv::Mat stored = DecodeAsStored(bytes, path);
  cv::Mat image = WithoutAlpha(stored);
  if (image.depth() != CV_8U) image = ToEightBits(image, levels ? *levels : Levels::Of(image));
  return {image, {}, OpaqueParts(stored)};
}

std::optional<Levels> ReadLevels(const Path& path) {
  const std::string start = ReadFileStart(path, 32);
  const ImageKind kind = KindOf(start);
  if (kind == ImageKind::kJpeg || kind == ImageKind::kHeif ||
      (kind == ImageKind::kPng && !IsDeepPng(start)))
    return std::nullopt;
  const cv::Mat stored = DecodeAsStored(ReadFile(path), path);
  return stored.depth() == CV_8U ? std::nullopt : std::optional(Levels::Of(WithoutAlpha(stored)));
}

cv::Size ReadImageSize(const Path& path) {
  if (const std::optional<cv::Size> size = SizeFromStart(path)) return *size;
  const std::string bytes = ReadFile(path);
  if (const std::optional<cv::Size> size = StatedSize(bytes, path)) return *size;
  return DecodeAsStored(bytes, path).size();
}

}  // namespace ekfsfm
