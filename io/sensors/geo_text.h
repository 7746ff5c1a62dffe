#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"

// Angles, lengths and coordinate systems, as GPS files spell them.
namespace ekfsfm {

struct GeoAngle {
  enum class Axis { kUnstated, kLatitude, kLongitude };

  double degrees = 0;
  Axis axis = Axis::kUnstated;
};

// Such as "N", "w" or "South". Zero for anything else, and otherwise its capital letter.
char HemisphereOf(std::string_view word);

// Decimal, or with minutes and seconds, and perhaps with a hemisphere before or after.
std::optional<GeoAngle> ParseGeoAngle(std::string_view text);

// `unit` is in lower case. Metres or degrees in one of it, and 1 for none.
std::optional<double> MetresIn(std::string_view unit);
std::optional<double> DegreesIn(std::string_view unit);

// Takes the words that name a datum out of a remark in lower case and without blanks.
HeightDatum TakeHeightDatum(std::string& remark);

struct CoordinateSystem {
  // Of x and y, which are east and north.
  [[nodiscard]] std::optional<GpsReading> PlaceAt(double x, double y) const;

  // On WGS 84. Negative in the south, and zero for degrees.
  int utm_zone = 0;
  HeightDatum datum = HeightDatum::kUnstated;
};

// From an EPSG code, a PROJ string, WKT, or words such as "WGS84 UTM 32N". Nothing if the line
// names none. Throws FileError for any but WGS 84, in degrees or UTM.
std::optional<CoordinateSystem> ParseCoordinateSystem(std::string_view line, const Path& path);

}  // namespace ekfsfm
