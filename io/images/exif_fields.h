#pragma once

#include <libexif/exif-data.h>

#include <memory>
#include <string>

namespace ekfsfm {

// The EXIF of a JPEG, PNG, WebP, TIFF, HEIC or AVIF file. What is missing or damaged reads as zero
// or empty.
class ExifFields {
 public:
  explicit ExifFields(std::string_view image);

  [[nodiscard]] double Number(ExifIfd directory, int tag, size_t part = 0) const;
  [[nodiscard]] std::string Text(ExifIfd directory, int tag) const;

 private:
  void LoadJpeg(std::string_view bytes);
  void LoadTiff(std::string_view bytes);

  std::unique_ptr<ExifData, void (*)(ExifData*)> data_;
};

}  // namespace ekfsfm
