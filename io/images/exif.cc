#include "io/images/exif.h"

#include <libexif/exif-data.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "io/binary.h"
#include "io/codecs/codecs.h"
#include "io/images/image_kind.h"

namespace ekfsfm {
namespace {

// Zero if the tag is missing.
double ExifNumber(ExifData* data, ExifTag tag) {
  const ExifEntry* entry = exif_content_get_entry(data->ifd[EXIF_IFD_EXIF], tag);
  if (entry == nullptr || entry->size < exif_format_get_size(entry->format)) return 0;
  const bool is_little = exif_data_get_byte_order(data) == EXIF_BYTE_ORDER_INTEL;
  ByteReader value({reinterpret_cast<const char*>(entry->data), entry->size}, {},
                   is_little ? std::endian::little : std::endian::big);
  // Libraries write whichever type they are handed. No value of ours is negative.
  switch (entry->format) {
    case EXIF_FORMAT_SHORT:
    case EXIF_FORMAT_SSHORT: return value.Read<std::uint16_t>();
    case EXIF_FORMAT_LONG:
    case EXIF_FORMAT_SLONG: return value.Read<std::uint32_t>();
    case EXIF_FORMAT_FLOAT: return value.Read<float>();
    case EXIF_FORMAT_DOUBLE: return value.Read<double>();
    case EXIF_FORMAT_RATIONAL:
    case EXIF_FORMAT_SRATIONAL: {
      const double numerator = value.Read<std::uint32_t>();
      const double denominator = value.Read<std::uint32_t>();
      return denominator > 0 ? numerator / denominator : 0;
    }
    default: return 0;
  }
}

std::string ExifText(ExifData* data, ExifIfd directory, ExifTag tag) {
  const ExifEntry* entry = exif_content_get_entry(data->ifd[directory], tag);
  if (entry == nullptr || entry->format != EXIF_FORMAT_ASCII) return "";
  std::string text(entry->data, std::find(entry->data, entry->data + entry->size, 0));
  return text.erase(text.find_last_not_of(' ') + 1);
}

// By FocalPlaneResolutionUnit. TIFF/EP adds the last two to EXIF's inch and centimetre.
double MillimetresPerUnit(double unit) {
  if (unit == 3) return 10;
  if (unit == 4) return 1;
  return unit == 5 ? 0.001 : 25.4;
}

ExifData* LoadExif(const Path& image) {
  const ImageKind kind = KindOf(ReadFileStart(image, 12));
  if (kind != ImageKind::kHeif && kind != ImageKind::kTiff)
    return exif_data_new_from_file(image.c_str());
  // EXIF is itself a TIFF, after a mark.
  const std::string block = std::string("Exif\0\0", 6) +
                            (kind == ImageKind::kHeif ? LoadCodecs().ExifOfHeif(ReadFile(image))
                                                      : ReadFileStart(image, 1 << 16));
  return exif_data_new_from_data(reinterpret_cast<const unsigned char*>(block.data()),
                                 block.size());
}

}  // namespace

CameraTag ReadCameraTag(const Path& image, int width, int height) {
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(LoadExif(image), exif_data_unref);
  if (!data) return {};
  const auto number = [&](ExifTag tag) { return ExifNumber(data.get(), tag); };
  const double long_side = std::max(width, height);
  double focal =
      number(EXIF_TAG_FOCAL_LENGTH_IN_35MM_FILM) * std::hypot(width, height) / std::hypot(36, 24);
  if (focal == 0) {
    const double unit_mm = MillimetresPerUnit(number(EXIF_TAG_FOCAL_PLANE_RESOLUTION_UNIT));
    const double original_side =
        std::max(number(EXIF_TAG_PIXEL_X_DIMENSION), number(EXIF_TAG_PIXEL_Y_DIMENSION));
    focal = number(EXIF_TAG_FOCAL_LENGTH) * number(EXIF_TAG_FOCAL_PLANE_X_RESOLUTION) / unit_mm *
            (original_side > 0 ? long_side / original_side : 1);
  }
  const std::string device = ExifText(data.get(), EXIF_IFD_0, EXIF_TAG_MAKE) +
                             ExifText(data.get(), EXIF_IFD_0, EXIF_TAG_MODEL) +
                             ExifText(data.get(), EXIF_IFD_EXIF, EXIF_TAG_LENS_MODEL);
  return {device.empty() ? 0 : std::hash<std::string>()(device),
          focal > 0.2 * long_side && focal < 50 * long_side ? focal : 0};
}

}  // namespace ekfsfm
