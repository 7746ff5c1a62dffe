#include "io/frames/masks.h"

#include <fmt/format.h>

#include <set>

#include "io/images/image_file.h"

namespace ekfsfm {

Masks::Masks(const Path& path, cv::Size size) : path_(path), size_(size) {
  std::error_code error;
  if (!std::filesystem::is_directory(path, error)) {
    for_all_ = Read(path);
    if (cv::countNonZero(for_all_) == 0)
      throw FileError(path, "the mask is zero everywhere, which hides every frame");
    return;
  }
  std::set<Path> files;
  for (const auto& entry : std::filesystem::directory_iterator(path, error)) {
    if (entry.path().extension() == ".png" && !entry.path().filename().string().starts_with('.'))
      files.insert(entry.path());
  }
  if (error) throw FileError(path, error.message());
  if (files.empty())
    throw FileError(path, "the folder holds no masks; the one for the image NAME is NAME.png");
  static_cast<void>(Read(*files.begin()));
}

cv::Mat Masks::For(const std::string& frame_name) const {
  if (!for_all_.empty()) return for_all_;
  for (const std::string& name : {frame_name, Path(frame_name).stem().string()}) {
    std::error_code error;
    const Path file = path_ / (name + ".png");
    if (std::filesystem::exists(file, error)) return Read(file);
  }
  return {};
}

cv::Mat Masks::Read(const Path& file) const {
  const auto [image, opaque] = ReadMaskedImage(file);
  if (image.size() != size_) {
    throw FileError(file, fmt::format("the mask is {}x{}, but the frames are {}x{}", image.cols,
                                      image.rows, size_.width, size_.height));
  }
  cv::Mat mask;
  cv::inRange(image, cv::Scalar::all(0), cv::Scalar::all(0), mask);
  cv::bitwise_not(mask, mask);
  return opaque.empty() ? mask : cv::Mat(mask & opaque);
}

}  // namespace ekfsfm
