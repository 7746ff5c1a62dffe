#include "io/frames/exif.h"

#include <libexif/exif-data.h>

#include <cmath>
#include <memory>

namespace ekfsfm {
namespace {

// Zero if the tag is missing.
double ExifNumber(ExifData* data, ExifTag tag) {
  const ExifEntry* entry = exif_content_get_entry(data->ifd[EXIF_IFD_EXIF], tag);
  if (entry == nullptr || entry->size < exif_format_get_size(entry->format)) return 0;
  const ExifByteOrder order = exif_data_get_byte_order(data);
  if (entry->format == EXIF_FORMAT_SHORT) return exif_get_short(entry->data, order);
  if (entry->format == EXIF_FORMAT_LONG) return exif_get_long(entry->data, order);
  if (entry->format != EXIF_FORMAT_RATIONAL) return 0;
  const ExifRational ratio = exif_get_rational(entry->data, order);
  return ratio.denominator > 0 ? static_cast<double>(ratio.numerator) / ratio.denominator : 0;
}

}  // namespace

std::optional<double> ReadExifFocalLength(const Path& image, int width, int height) {
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(exif_data_new_from_file(image.c_str()),
                                                            exif_data_unref);
  if (!data) return std::nullopt;
  const auto number = [&](ExifTag tag) { return ExifNumber(data.get(), tag); };
  const double long_side = std::max(width, height);
  double focal =
      number(EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM) * std::hypot(width, height) / std::hypot(36, 24);
  if (focal == 0) {
    constexpr double kCentimetreUnit = 3;
    const double unit_mm =
        number(EXIF_TAG_FOCAL_PLANE_RESOLUTION_UNIT) == kCentimetreUnit ? 10 : 25.4;
    const double original_side =
        std::max(number(EXIF_TAG_PIXEL_X_DIMENSION), number(EXIF_TAG_PIXEL_Y_DIMENSION));
    focal = number(EXIF_TAG_FOCAL_LENGTH) * number(EXIF_TAG_FOCAL_PLANE_X_RESOLUTION) / unit_mm *
            (original_side > 0 ? long_side / original_side : 1);
  }
  return focal > 0.2 * long_side && focal < 50 * long_side ? std::optional(focal) : std::nullopt;
}

}  // namespace ekfsfm
