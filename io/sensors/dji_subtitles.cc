#include <fmt/format.h>

#include <algorithm>

#include "io/sensors/geo_text.h"
#include "io/sensors/gps_formats.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

constexpr std::string_view kArrow = "-->";

struct Cue {
  double start = 0;
  // In lower case, without the marks between keys and values.
  std::vector<std::string> words = {};

  // Those after the first of these keys that it has.
  [[nodiscard]] std::span<const std::string> After(std::initializer_list<const char*> keys) const {
    for (const char* key : keys) {
      const auto found = std::ranges::find(words, key);
      if (found != words.end()) return {found + 1, words.end()};
    }
    return {};
  }
};

// Such as "00:01:02,500".
std::optional<double> ParseCueTime(std::string_view text) {
  std::string spaced(text);
  std::ranges::replace(spaced, ':', ' ');
  double seconds = 0;
  for (const std::string& part : SplitWords(spaced))
    seconds = 60 * seconds + ParseNumber(part).value_or(NAN);
  return std::isfinite(seconds) ? std::optional(seconds) : std::nullopt;
}

std::vector<Cue> CuesOf(std::string_view text, const Path& path) {
  std::vector<Cue> cues;
  int number = 0;
  for (const std::string_view line : SplitLines(text)) {
    ++number;
    if (const size_t arrow = line.find(kArrow); arrow != std::string_view::npos) {
      const std::optional<double> start = ParseCueTime(line.substr(0, arrow));
      if (!start) throw FileError(path, fmt::format("line {}: this is no subtitle's time", number));
      cues.push_back({*start});
    } else if (!cues.empty()) {
      std::string spaced = ToLower(std::string(line));
      std::ranges::replace_if(
          spaced,
          [](char mark) {
            return std::string_view("[]()<>:,").find(mark) != std::string_view::npos;
          },
          ' ');
      std::ranges::move(SplitWords(spaced), std::back_inserter(cues.back().words));
    }
  }
  return cues;
}

// With the unit that may end it.
std::optional<double> LengthIn(std::span<const std::string> words) {
  if (words.empty()) return std::nullopt;
  const size_t end = std::min(words[0].size(), words[0].find_first_not_of("+-0123456789."));
  const std::optional<double> value = ParseNumber(words[0].substr(0, end));
  const std::optional<double> metres = MetresIn(words[0].substr(end));
  return value && metres ? std::optional(*value * *metres) : std::nullopt;
}

// In metres: what rounding leaves of an angle, where a drone writes only four decimals.
double RoundingSigma(const std::string& degrees) {
  constexpr double kMetresPerDegree = 111'000;
  const auto decimals =
      static_cast<double>(degrees.size() - std::min(degrees.size(), degrees.find('.')));
  return kMetresPerDegree * std::pow(10, 1 - decimals) / std::sqrt(12);
}

}  // namespace

bool AreSubtitles(std::string_view text) {
  const std::vector<std::string_view> lines = SplitLines(text.substr(0, 200));
  return std::ranges::any_of(lines, [](std::string_view line) {
    const size_t arrow = line.find(kArrow);
    return arrow != std::string_view::npos && line.find(':') < arrow &&
           ParseCueTime(line.substr(0, arrow));
  });
}

GpsLog ParseDjiSubtitles(std::string_view text, const Path& path) {
  constexpr double kUsualSigma = 2;
  GpsLog log;
  double rounding = std::numeric_limits<double>::infinity();
  for (const Cue& cue : CuesOf(text, path)) {
    std::span<const std::string> north = cue.After({"latitude"});
    std::span<const std::string> east = cue.After({"longitude", "longtitude"});
    std::optional<double> height = LengthIn(cue.After({"abs_alt"}));
    HeightDatum datum = HeightDatum::kUnstated;
    if (!height) height = LengthIn(cue.After({"altitude"}));
    if (!height) {
      height = LengthIn(cue.After({"rel_alt", "barometer", "hb", "h"}));
      datum = HeightDatum::kTakeOff;
    }
    if (const auto triple = cue.After({"gps", "rtk"}); north.empty() && triple.size() >= 2) {
      // Only the form whose third number has a unit begins with the latitude. In the others, that
      // number may count satellites.
      const bool has_unit =
          triple.size() > 2 && !ParseNumber(triple[2]) && LengthIn(triple.subspan(2));
      north = triple.subspan(has_unit ? 0 : 1);
      east = triple.subspan(has_unit ? 1 : 0);
      log.axes = GpsLog::Axes::kAssumed;
    }
    if (north.empty() || east.empty()) continue;
    const GpsReading reading{.latitude = ParseNumber(north[0]).value_or(0),
                             .longitude = ParseNumber(east[0]).value_or(0),
                             .height = height,
                             .time = cue.start};
    if (reading.latitude == 0 && reading.longitude == 0) continue;
    if (height) log.datum = datum;
    rounding = std::min({rounding, RoundingSigma(north[0]), RoundingSigma(east[0])});
    log.readings.push_back(reading);
  }
  if (log.readings.empty()) throw FileError(path, "none of its subtitles has a GPS fix");
  for (GpsReading& reading : log.readings)
    reading.horizontal_error = std::hypot(kUsualSigma, rounding);
  if (std::ranges::all_of(log.readings, &GpsReading::IsOnEarth)) return log;
  if (std::optional<GpsLog> swapped =
          log.axes == GpsLog::Axes::kAssumed ? WithAxesSwapped(log) : std::nullopt)
    return std::move(*swapped);
  throw FileError(path, "its fixes are no latitudes and longitudes in degrees with a height");
}

}  // namespace ekfsfm
