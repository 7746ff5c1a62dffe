#include "io/sensors/geo_text.h"

#include <fmt/format.h>

#include <GeographicLib/DMS.hpp>
#include <GeographicLib/UTMUPS.hpp>
#include <charconv>
#include <map>

#include "io/text/encoding.h"
#include "io/text/text_table.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

bool Mentions(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

// The whole number that follows `key`, and what follows that.
std::optional<std::pair<int, std::string_view>> CodeAfter(std::string_view text,
                                                          std::string_view key) {
  const size_t at = text.rfind(key);
  if (at == std::string_view::npos) return std::nullopt;
  int code = 0;
  const auto [end, error] = std::from_chars(text.data() + at + key.size(), text.end(), code);
  if (error != std::errc() || code < 0) return std::nullopt;
  return std::pair(code, std::string_view(end, text.end()));
}

// These three take a line in lower case, of only its letters, digits and plus signs.
std::optional<int> UtmZoneIn(std::string_view plain) {
  for (const char* key : {"utm", "zone"}) {
    const auto zone = CodeAfter(plain, key);
    if (!zone || zone->first < 1 || zone->first > 60) continue;
    if (Mentions(plain, "+proj")) return Mentions(plain, "+south") ? -zone->first : zone->first;
    if (zone->second.starts_with('n')) return zone->first;
    if (zone->second.starts_with('s')) return -zone->first;
  }
  return std::nullopt;
}

std::optional<CoordinateSystem> SystemByCode(std::string_view plain) {
  const auto [code, rest] = CodeAfter(plain, "epsg").value_or(std::pair(0, ""));
  const int vertical = CodeAfter(rest, "+").value_or(std::pair(0, "")).first;
  // EGM2008, mean sea level and EGM96, all in metres.
  if (vertical != 0 && vertical != 3855 && vertical != 5714 && vertical != 5773)
    return std::nullopt;
  const HeightDatum datum = vertical != 0 ? HeightDatum::kSeaLevel : HeightDatum::kUnstated;
  if (code == 4326) return CoordinateSystem{0, datum};
  if (code == 4979) return CoordinateSystem{0, HeightDatum::kEllipsoid};
  const int zone = code % 100;
  if ((code / 100 != 326 && code / 100 != 327) || zone < 1 || zone > 60) return std::nullopt;
  return CoordinateSystem{code / 100 == 326 ? zone : -zone, datum};
}

std::optional<CoordinateSystem> SystemByName(std::string_view plain) {
  const auto mentions_any = [&](std::initializer_list<const char*> parts) {
    return std::ranges::any_of(parts, [&](const char* part) { return Mentions(plain, part); });
  };
  // Another datum's definition may say how it lies to ours.
  const bool is_ours = mentions_any({"datumwgs84", "ellpswgs84", "cswgs84", "crswgs84", "crs84"}) ||
                       (Mentions(plain, "wgs84") && !Mentions(plain, "towgs84"));
  if (!is_ours || mentions_any({"foot", "unitsft", "unitsusft", "geoccs"})) return std::nullopt;
  const HeightDatum datum =
      Mentions(plain, "egm") ? HeightDatum::kSeaLevel : HeightDatum::kUnstated;
  if (Mentions(plain, "utm")) {
    const std::optional<int> zone = UtmZoneIn(plain);
    return zone ? std::optional(CoordinateSystem{*zone, datum}) : std::nullopt;
  }
  if (mentions_any({"projcs", "projcrs", "+proj"}) && !mentions_any({"longlat", "latlong"}))
    return std::nullopt;
  return CoordinateSystem{0, datum};
}

}  // namespace

char HemisphereOf(std::string_view word) {
  const std::string lower = ToLower(std::string(Trim(word)));
  for (const std::string_view side : {"North", "South", "East", "West"}) {
    const std::string name = ToLower(std::string(side));
    if (lower == name || lower == name.substr(0, 1)) return side[0];
  }
  return 0;
}

std::optional<GeoAngle> ParseGeoAngle(std::string_view text) {
  if (const std::optional<double> number = ParseNumber(text)) return GeoAngle{*number};
  // GeographicLib takes no blanks, so each is replaced by the mark that it stands for.
  std::string marked;
  std::string_view marks = "d'";
  bool is_after_number = false;
  for (std::string word : SplitWords(text)) {
    std::ranges::replace(word, ',', '.');
    if (const size_t at = ToLower(word).find("deg"); at != std::string::npos) word.erase(at + 1, 2);
    if (const char side = HemisphereOf(word)) word = side;
    if (std::isdigit(static_cast<unsigned char>(word[0])) != 0 && !marked.empty() &&
        HemisphereOf(marked) == 0) {
      if (marks.empty()) return std::nullopt;
      if (is_after_number) marked += marks[0];
      marks.remove_prefix(1);
    }
    is_after_number = std::isdigit(static_cast<unsigned char>(word.back())) != 0;
    marked += word;
  }
  // It would add up "2024-03-01", and take "-7W" for east.
  const size_t minus = marked.rfind('-');
  if (minus != std::string::npos && minus > 0) return std::nullopt;
  try {
    using GeographicLib::DMS;
    DMS::flag side = DMS::NONE;
    const double degrees = DMS::Decode(marked, side);
    if (side == DMS::NONE) return GeoAngle{degrees};
    if (minus == 0 && degrees < 0) return std::nullopt;
    return GeoAngle{minus == 0 ? -degrees : degrees,
                    side == DMS::LATITUDE ? GeoAngle::Axis::kLatitude : GeoAngle::Axis::kLongitude};
  } catch (const GeographicLib::GeographicErr&) {
    return std::nullopt;
  }
}

std::optional<double> MetresIn(std::string_view unit) {
  static const std::map<std::string_view, double> kUnits = {{"", 1},
                                                            {"m", 1},
                                                            {"meter", 1},
                                                            {"meters", 1},
                                                            {"metre", 1},
                                                            {"metres", 1},
                                                            {"km", 1000},
                                                            {"cm", 0.01},
                                                            {"mm", 0.001},
                                                            {"ft", 0.3048},
                                                            {"feet", 0.3048},
                                                            {"foot", 0.3048},
                                                            {"'", 0.3048},
                                                            {"usft", 1200.0 / 3937},
                                                            {"ftus", 1200.0 / 3937}};
  const auto found = kUnits.find(unit);
  return found == kUnits.end() ? std::nullopt : std::optional(found->second);
}

std::optional<double> DegreesIn(std::string_view unit) {
  for (const char* plain : {"", "deg", "degree", "degrees", "dd", "dms", "decimal",
                            "decimaldegrees", "wgs84", "\u00B0", "\xB0"}) {
    if (unit == plain) return 1;
  }
  if (unit == "rad" || unit == "radians") return Degrees(1);
  if (unit == "e7") return 1e-7;
  if (unit == "semicircles") return 180.0 / (1U << 31);
  return std::nullopt;
}

HeightDatum TakeHeightDatum(std::string& remark) {
  using enum HeightDatum;
  std::erase_if(remark, [](char letter) { return letter == ',' || letter == '_'; });
  for (const auto& [words, datum] : {std::pair("abovesealevel", kSeaLevel),
                                     {"abovemeansealevel", kSeaLevel},
                                     {"amsl", kSeaLevel},
                                     {"msl", kSeaLevel},
                                     {"asl", kSeaLevel},
                                     {"egm96", kSeaLevel},
                                     {"egm2008", kSeaLevel},
                                     {"orthometric", kSeaLevel},
                                     {"ellipsoidal", kEllipsoid},
                                     {"ellipsoid", kEllipsoid},
                                     {"hae", kEllipsoid},
                                     {"wgs84", kEllipsoid},
                                     {"abovetakeoff", kTakeOff},
                                     {"relative", kTakeOff}}) {
    const size_t at = remark.find(words);
    if (at == std::string::npos) continue;
    remark.erase(at, std::string_view(words).size());
    return datum;
  }
  return kUnstated;
}

std::optional<GpsReading> CoordinateSystem::PlaceAt(double x, double y) const {
  GpsReading place{.latitude = y, .longitude = x};
  try {
    if (utm_zone != 0)
      GeographicLib::UTMUPS::Reverse(std::abs(utm_zone), utm_zone > 0, x, y, place.latitude,
                                     place.longitude);
  } catch (const GeographicLib::GeographicErr&) {
    return std::nullopt;
  }
  return place.IsOnEarth() ? std::optional(place) : std::nullopt;
}

std::optional<CoordinateSystem> ParseCoordinateSystem(std::string_view line, const Path& path) {
  std::string plain = ToLower(std::string(line));
  const bool is_wkt = Mentions(plain, "cs[") || Mentions(plain, "crs[");
  std::erase_if(plain,
                [](unsigned char letter) { return std::isalnum(letter) == 0 && letter != '+'; });
  const bool has_code = !is_wkt && CodeAfter(plain, "epsg");
  if (!is_wkt && !has_code && !Mentions(plain, "+proj") && !plain.starts_with("wgs84") &&
      !plain.starts_with("utm") && !plain.starts_with("coordinatesystem") &&
      !plain.ends_with("crs84"))
    return std::nullopt;
  if (const auto system = has_code ? SystemByCode(plain) : SystemByName(plain)) return system;
  throw FileError(path,
                  fmt::format("the coordinate system '{}' is not supported; convert it to WGS "
                              "84, in degrees or in UTM with its zone, and to metres",
                              Trim(line).substr(0, 80)));
}

}  // namespace ekfsfm
