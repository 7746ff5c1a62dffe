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

// What a line says its coordinate system is, as PROJ spells that: from a code, a PROJ string, WKT,
// a name, or words such as "WGS84 UTM 32N". Nothing if it names none.
std::optional<std::string> SystemNamedIn(std::string_view line);

}  // namespace ekfsfm
