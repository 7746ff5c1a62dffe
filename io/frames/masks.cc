#include "io/frames/masks.h"

#include <fmt/format.h>

#include <set>

#include "io/images/image_file.h"

namespace ekfsfm {
namespace {

void RequireSize(const cv::Mat& mask, cv::Size size, const Path& file) {
  if (mask.size() == size) return;
  throw FileError(file, fmt::format("the mask is {}x{}, but the frames are {}x{}", mask.cols,
                                    mask.rows, size.width, size.height));
}

cv::Mat ReadMask(const Path& file, cv::Size size) {
  const auto [image, no_chroma, opaque] = DecodePicture(ReadFile(file), file);
  RequireSize(image, size, file);
  cv::Mat mask;
  cv::inRange(image, cv::Scalar::all(0), cv::Scalar::all(0), mask);
  cv::bitwise_not(mask, mask);
  return opaque.empty() ? mask : cv::Mat(mask & opaque);
}

}  // namespace

Masks::Masks(const Path& path, cv::Size size) : path_(path) {
  std::error_code error;
  if (!std::filesystem::is_directory(path, error)) {
    for_all_ = ReadMask(path, size);
    if (cv::countNonZero(for_all_) == 0)
      throw FileError(path, "the mask is zero everywhere, which hides every frame");
    return;
  }
  std::set<Path> files;
  for (const auto& entry : std::filesystem::recursive_directory_iterator(
           path, std::filesystem::directory_options::skip_permission_denied, error)) {
    if (entry.path().extension() == ".png" && !entry.path().filename().string().starts_with('.'))
      files.insert(entry.path());
  }
  if (error) throw FileError(path, error.message());
  if (files.empty())
    throw FileError(path, "the folder holds no masks; the one for the image NAME is NAME.png");
  // Frames of other sizes have masks of theirs.
  const auto suits = [&](const Path& file) { return ReadImageSize(file) == size; };
  if (std::ranges::none_of(files, suits)) ReadMask(*files.begin(), size);
}

cv::Mat Masks::For(const std::string& frame_name, cv::Size size) const {
  if (!for_all_.empty()) {
    RequireSize(for_all_, size, path_);
    return for_all_;
  }
  for (const std::string& name : {frame_name, Path(frame_name).replace_extension().string()}) {
    std::error_code error;
    const Path file = path_ / (name + ".png");
    if (std::filesystem::exists(file, error)) return ReadMask(file, size);
  }
  return {};
}

}  // namespace ekfsfm
