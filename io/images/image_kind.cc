#include "io/images/image_kind.h"

#include <fmt/format.h>

#include <set>

namespace ekfsfm {
namespace {

constexpr size_t kSignatureBytes = 12;

bool HasSuffixAmong(const Path& path, const std::set<std::string>& suffixes) {
  return suffixes.contains(ToLower(path.extension().string()));
}

}  // namespace

ImageKind KindOf(std::string_view bytes) {
  using std::string_view_literals::operator""sv;
  if (bytes.starts_with("\xFF\xD8\xFF")) return ImageKind::kJpeg;
  if (bytes.starts_with("\x89PNG")) return ImageKind::kPng;
  for (const std::string_view start : {"II*\0"sv, "MM\0*"sv, "II+\0"sv, "MM\0+"sv}) {
    if (bytes.starts_with(start)) return ImageKind::kTiff;
  }
  for (const std::string_view brand : {"ftyphei", "ftypmif1", "ftypavif"}) {
    if (bytes.size() >= kSignatureBytes && bytes.substr(4).starts_with(brand))
      return ImageKind::kHeif;
  }
  return ImageKind::kUnknown;
}

bool IsImageFile(const Path& path) {
  static const std::set<std::string> kSuffixes = {
      ".jpg", ".jpeg", ".jpe", ".jfif", ".png",  ".tif",  ".tiff", ".webp", ".bmp",
      ".pgm", ".ppm",  ".pnm", ".jp2",  ".heic", ".heif", ".hif",  ".avif"};
  if (HasSuffixAmong(path, kSuffixes)) return true;
  // Raw files begin as TIFF does, so that is not taken on its looks.
  const ImageKind kind = KindOf(ReadFileStart(path, kSignatureBytes));
  return kind != ImageKind::kUnknown && kind != ImageKind::kTiff;
}

bool LooksLikeAnImage(const Path& path) {
  static const std::set<std::string> kSuffixes = {
      ".arw", ".cr2", ".cr3", ".crw", ".dng", ".gpr", ".nef", ".nrw", ".orf", ".pef",
      ".raf", ".raw", ".rw2", ".srw", ".dds", ".exr", ".gif", ".hdr", ".j2k", ".jxl",
      ".jxr", ".pam", ".pbm", ".pcx", ".pfm", ".psd", ".qoi", ".tga"};
  const std::string start = ReadFileStart(path, kSignatureBytes);
  return HasSuffixAmong(path, kSuffixes) || KindOf(start) == ImageKind::kTiff ||
         (start.starts_with("RIFF") && start.ends_with("WEBP"));
}

cv::Size CheckedSize(std::int64_t width, std::int64_t height, const Path& path) {
  if (width * height > kMaxPixels) {
    throw FileError(path, fmt::format("its {}x{} pixels are over the limit of {} million", width,
                                      height, kMaxPixels / 1'000'000));
  }
  return {static_cast<int>(width), static_cast<int>(height)};
}

}  // namespace ekfsfm
