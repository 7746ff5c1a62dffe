#include "io/images/exif.h"

#include <libdeflate.h>
#include <libexif/exif-data.h>

#include <algorithm>
#include <cmath>
#include <memory>

#include "io/binary.h"
#include "io/codecs/codecs.h"
#include "io/images/image_kind.h"

namespace ekfsfm {
namespace {

// Zero if the tag or that part of it is missing.
double ExifNumber(ExifData* data, ExifIfd directory, int tag, size_t part = 0) {
  const ExifEntry* entry = exif_content_get_entry(data->ifd[directory], static_cast<ExifTag>(tag));
  const size_t size = entry == nullptr ? 0 : exif_format_get_size(entry->format);
  if (entry == nullptr || entry->size < (part + 1) * size) return 0;
  const bool is_little = exif_data_get_byte_order(data) == EXIF_BYTE_ORDER_INTEL;
  ByteReader value({reinterpret_cast<const char*>(entry->data) + part * size, size}, {},
                   is_little ? std::endian::little : std::endian::big);
  // Libraries write whichever type they are handed. No value of ours is negative.
  switch (entry->format) {
    case EXIF_FORMAT_BYTE: return value.Read<std::uint8_t>();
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

std::string ExifText(ExifData* data, ExifIfd directory, int tag) {
  const ExifEntry* entry = exif_content_get_entry(data->ifd[directory], static_cast<ExifTag>(tag));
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

DateTime WhenTaken(ExifData* data) {
  const std::string fraction = ExifText(data, EXIF_IFD_EXIF, EXIF_TAG_SUB_SEC_TIME_ORIGINAL);
  const std::string plain = ExifText(data, EXIF_IFD_EXIF, EXIF_TAG_DATE_TIME_ORIGINAL);
  const DateTime whole = ParseDateTime(
      plain + '.' + fraction + '0' + ExifText(data, EXIF_IFD_EXIF, EXIF_TAG_OFFSET_TIME_ORIGINAL));
  return whole.seconds ? whole : ParseDateTime(plain);
}

GpsReading WhereTaken(ExifData* data) {
  const auto number = [&](int tag, size_t part = 0) {
    return ExifNumber(data, EXIF_IFD_GPS, tag, part);
  };
  const auto angle = [&](int tag, int side_tag, char negative) {
    const double degrees = number(tag) + number(tag, 1) / 60 + number(tag, 2) / 3600;
    return ExifText(data, EXIF_IFD_GPS, side_tag).starts_with(negative) ? -degrees : degrees;
  };
  // The receiver marks its measurement void.
  if (ExifText(data, EXIF_IFD_GPS, EXIF_TAG_GPS_STATUS) == "V") return {};
  GpsReading place{.latitude = angle(EXIF_TAG_GPS_LATITUDE, EXIF_TAG_GPS_LATITUDE_REF, 'S'),
                   .longitude = angle(EXIF_TAG_GPS_LONGITUDE, EXIF_TAG_GPS_LONGITUDE_REF, 'W'),
                   .horizontal_error = number(EXIF_TAG_GPS_H_POSITIONING_ERROR),
                   .dilution = number(EXIF_TAG_GPS_DOP)};
  if (const double height = number(EXIF_TAG_GPS_ALTITUDE); height != 0)
    place.height = number(EXIF_TAG_GPS_ALTITUDE_REF) == 1 ? -height : height;
  return place;
}

}  // namespace

CameraTag ReadCameraTag(const Path& image, int width, int height) {
  const std::unique_ptr<ExifData, void (*)(ExifData*)> data(LoadExif(image), exif_data_unref);
  if (!data) return {};
  const auto number = [&](ExifTag tag) { return ExifNumber(data.get(), EXIF_IFD_EXIF, tag); };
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
  // Saved maps hold it, so it must be the same in every build.
  return {libdeflate_crc32(0, device.data(), device.size()),
          focal > 0.2 * long_side && focal < 50 * long_side ? focal : 0};
}

ShotTag ReadShotTag(const Path& image) {
  std::unique_ptr<ExifData, void (*)(ExifData*)> data(nullptr, exif_data_unref);
  try {
    data.reset(LoadExif(image));
  } catch (const FileError&) {
    return {};
  }
  if (!data) return {};
  ShotTag tag{.taken = WhenTaken(data.get())};
  GpsReading place = WhereTaken(data.get());
  place.time = tag.taken.seconds;
  if (place.IsOnEarth()) tag.place = place;
  return tag;
}

}  // namespace ekfsfm
