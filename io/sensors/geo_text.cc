#include "io/sensors/geo_text.h"

#include <fmt/format.h>

#include <GeographicLib/DMS.hpp>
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

// These two take a line in lower case, of only its letters, digits and plus signs.
std::optional<int> UtmCodeIn(std::string_view plain) {
  for (const char* key : {"utm", "zone"}) {
    const auto zone = CodeAfter(plain, key);
    if (!zone || zone->first < 1 || zone->first > 60) continue;
    if (zone->second.starts_with('n')) return 32600 + zone->first;
    if (zone->second.starts_with('s')) return 32700 + zone->first;
  }
  return std::nullopt;
}

std::optional<std::string> Wgs84SystemIn(std::string_view plain) {
  if (!Mentions(plain, "wgs84") && !Mentions(plain, "crs84")) return std::nullopt;
  const std::optional<int> code = Mentions(plain, "utm") ? UtmCodeIn(plain) : 4326;
  if (!code || Mentions(plain, "foot")) return std::nullopt;
  return fmt::format("EPSG:{}{}", *code,
                     Mentions(plain, "egm2008") ? "+3855"
                     : Mentions(plain, "egm")   ? "+5773"
                                                : "");
}

// Without what a comment or a spreadsheet has put round it.
std::string Unwrapped(std::string_view text) {
  constexpr std::string_view kWrapping = " \t#\"',;|";
  text.remove_prefix(std::min(text.size(), text.find_first_not_of(kWrapping)));
  return std::string(text.substr(0, text.find_last_not_of(kWrapping) + 1));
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

std::optional<std::string> SystemNamedIn(std::string_view line) {
  const std::string lower = ToLower(std::string(line));
  if (const size_t open = std::min(lower.find("cs["), lower.find("crs["));
      open != std::string::npos)
    return Unwrapped(line.substr(lower.find_last_not_of("abcdefghijklmnopqrstuvwxyz_", open) + 1));
  if (Mentions(lower, "+proj")) return Unwrapped(line.substr(lower.find('+'))) + " +type=crs";
  std::string plain = lower;
  std::erase_if(plain,
                [](unsigned char letter) { return std::isalnum(letter) == 0 && letter != '+'; });
  if (const size_t first = plain.find("epsg"); first != std::string::npos) {
    const size_t plus = plain.find('+', first);
    const auto code = CodeAfter(std::string_view(plain).substr(0, plus), "epsg");
    const std::string_view rest =
        plus == std::string::npos ? "" : std::string_view(plain).substr(plus);
    const auto vertical = CodeAfter(rest, rest.starts_with("+epsg") ? "epsg" : "+");
    if (code)
      return fmt::format("EPSG:{}{}", code->first,
                         vertical ? fmt::format("+{}", vertical->first) : "");
  }
  const bool is_titled = plain.starts_with("coordinatesystem");
  const std::string words = Unwrapped(line.substr(is_titled ? line.find_first_of(":=") + 1 : 0));
  const bool is_one_word = !Mentions(words, " ");
  for (const char* authority : {"esri:", "ignf:", "urn:ogc:"}) {
    if (is_one_word && ToLower(words).starts_with(authority) && !plain.ends_with("crs84"))
      return words;
  }
  // As in "WGS 84 / Pseudo-Mercator".
  if (Mentions(words, " / ") && !Mentions(plain, "utm") &&
      (is_titled || plain.starts_with("wgs84")))
    return words;
  if (!is_titled && !plain.starts_with("wgs84") && !plain.starts_with("utm") &&
      !plain.ends_with("crs84"))
    return std::nullopt;
  return Wgs84SystemIn(plain).value_or(words);
}

}  // namespace ekfsfm
