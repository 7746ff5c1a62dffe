#include "io/images/exif.h"

#include <libdeflate.h>

#include <algorithm>
#include <cmath>

#include "io/images/exif_fields.h"
#include "io/images/image_kind.h"
#include "io/images/xmp.h"
#include "io/text/entries.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// By FocalPlaneResolutionUnit. TIFF/EP adds the last two to EXIF's inch and centimetre.
double MillimetresPerUnit(double unit) {
  if (unit == 3) return 10;
  if (unit == 4) return 1;
  return unit == 5 ? 0.001 : 25.4;
}

DateTime WhenTaken(const ExifFields& exif) {
  const std::string fraction = exif.Text(EXIF_IFD_EXIF, EXIF_TAG_SUB_SEC_TIME_ORIGINAL);
  const std::string plain = exif.Text(EXIF_IFD_EXIF, EXIF_TAG_DATE_TIME_ORIGINAL);
  const DateTime whole = ParseDateTime(plain + '.' + fraction + '0' +
                                       exif.Text(EXIF_IFD_EXIF, EXIF_TAG_OFFSET_TIME_ORIGINAL));
  return whole.seconds ? whole : ParseDateTime(plain);
}

Eigen::Vector2d TopOf(double orientation) {
  if (orientation == 3 || orientation == 4) return {0, 1};
  if (orientation == 5 || orientation == 6) return {-1, 0};
  return orientation == 7 || orientation == 8 ? Eigen::Vector2d(1, 0) : Eigen::Vector2d(0, -1);
}

void ReadPlace(const ExifFields& exif, ShotTag& tag) {
  const auto number = [&](int field, size_t part = 0) {
    return exif.Number(EXIF_IFD_GPS, field, part);
  };
  const std::string north = ToLower(exif.Text(EXIF_IFD_GPS, EXIF_TAG_GPS_LATITUDE_REF));
  const std::string east = ToLower(exif.Text(EXIF_IFD_GPS, EXIF_TAG_GPS_LONGITUDE_REF));
  const auto angle = [&](int field, bool is_negative) {
    const double size = std::abs(number(field)) + std::abs(number(field, 1)) / 60 +
                        std::abs(number(field, 2)) / 3600;
    return is_negative || number(field) < 0 ? -size : size;
  };
  GpsReading place{.latitude = angle(EXIF_TAG_GPS_LATITUDE, north.starts_with('s')),
                   .longitude = angle(EXIF_TAG_GPS_LONGITUDE, east.starts_with('w')),
                   .horizontal_error = number(EXIF_TAG_GPS_H_POSITIONING_ERROR),
                   .dilution = number(EXIF_TAG_GPS_DOP),
                   .time = tag.taken.seconds};
  // 0 and 1 are above and below the sea. From EXIF 3 on those are 2 and 3, and the others are for
  // the ellipsoid.
  const double reference = number(EXIF_TAG_GPS_ALTITUDE_REF);
  if (const double height = number(EXIF_TAG_GPS_ALTITUDE); height != 0)
    place.height = reference == 1 || reference == 3 ? -std::abs(height) : height;
  tag.datum = reference < 2 && exif.Text(EXIF_IFD_EXIF, EXIF_TAG_EXIF_VERSION) >= "0300"
                  ? HeightDatum::kEllipsoid
                  : HeightDatum::kSeaLevel;
  tag.has_hemispheres = !north.empty() && !east.empty();
  if (!place.IsOnEarth()) return;
  const std::string datum = PlainKey(exif.Text(EXIF_IFD_GPS, EXIF_TAG_GPS_MAP_DATUM));
  if (exif.Text(EXIF_IFD_GPS, EXIF_TAG_GPS_STATUS) == "V") {
    tag.why_no_place =
        "EXIF has a place, but the receiver has marked it void, with the GPSStatus V";
  } else if (!datum.empty() && datum != "unknown" &&
             !(datum.starts_with("wgs") && datum.find("84") != std::string::npos) &&
             datum != "cgcs2000") {
    tag.why_no_place = "the place in EXIF is on the datum '" + datum + "', and not on WGS 84";
  } else {
    tag.place = place;
  }
}

// A drone with RTK states each fix's standard deviations, in metres.
void ReadDjiAccuracy(std::map<std::string, std::string> xmp, GpsReading& place,
                     HeightDatum& datum) {
  const auto number = [&](const std::string& name) {
    return ParseNumber(xmp["drone-dji:" + name]);
  };
  if (number("RtkFlag") == 0.0) return;
  const double horizontal =
      std::max(number("RtkStdLat").value_or(0), number("RtkStdLon").value_or(0));
  if (!(horizontal > 0)) return;
  place.horizontal_error = horizontal;
  place.vertical_error = number("RtkStdHgt").value_or(0);
  datum = HeightDatum::kEllipsoid;
}

}  // namespace

std::string ReadMetadataBytes(const Path& image) {
  // In a JPEG, that is past EXIF with its thumbnail, and a colour profile.
  constexpr size_t kStartBytes = 1 << 18;
  std::string start = ReadFileStart(image, kStartBytes);
  if (start.size() < kStartBytes || KindOf(start) == ImageKind::kJpeg) return start;
  try {
    return ReadFile(image);
  } catch (const FileError&) {
    return "";
  }
}

CameraTag CameraTagIn(std::string_view image, int width, int height) {
  const ExifFields exif(image);
  const auto number = [&](ExifTag tag) { return exif.Number(EXIF_IFD_EXIF, tag); };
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
  const std::string device = exif.Text(EXIF_IFD_0, EXIF_TAG_MAKE) +
                             exif.Text(EXIF_IFD_0, EXIF_TAG_MODEL) +
                             exif.Text(EXIF_IFD_EXIF, EXIF_TAG_LENS_MODEL);
  const std::string body = exif.Text(EXIF_IFD_EXIF, EXIF_TAG_BODY_SERIAL_NUMBER) +
                           exif.Text(EXIF_IFD_EXIF, EXIF_TAG_LENS_SERIAL_NUMBER);
  // Saved maps hold the hashes, so they must be the same in every build.
  return {.device = libdeflate_crc32(0, device.data(), device.size()),
          .focal_length = focal > 0.2 * long_side && focal < 50 * long_side ? focal : 0,
          .body = libdeflate_crc32(0, body.data(), body.size())};
}

ShotTag ShotTagIn(std::string_view image) {
  const ExifFields exif(image);
  ShotTag tag{.taken = WhenTaken(exif),
              .top = TopOf(exif.Number(EXIF_IFD_0, EXIF_TAG_ORIENTATION))};
  ReadPlace(exif, tag);
  if (tag.place) ReadDjiAccuracy(XmpOf(image), *tag.place, tag.datum);
  return tag;
}

}  // namespace ekfsfm
