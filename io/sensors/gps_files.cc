#include "io/sensors/gps_files.h"

#include <fmt/format.h>

#include <pugixml.hpp>

#include "io/text/date_time.h"
#include "io/text/document.h"
#include "io/text/encoding.h"
#include "io/text/text_table.h"

namespace ekfsfm {
namespace {

// Whatever the prefix of its namespace.
bool IsNamed(const pugi::xml_node& element, std::string_view name) {
  const std::string_view whole = element.name();
  return whole.substr(whole.find(':') + 1) == name;
}

std::string_view TextOfChild(const pugi::xml_node& element, std::string_view name) {
  return element.find_child([&](const pugi::xml_node& child) { return IsNamed(child, name); })
      .text()
      .get();
}

struct GpxWalker : pugi::xml_tree_walker {
  bool for_each(pugi::xml_node& element) override {
    if (!IsNamed(element, "trkpt")) return true;
    ++points;
    const GpsReading reading{
        .latitude = ParseNumber(element.attribute("lat").value()).value_or(NAN),
        .longitude = ParseNumber(element.attribute("lon").value()).value_or(NAN),
        .height = ParseNumber(TextOfChild(element, "ele")),
        .dilution = ParseNumber(TextOfChild(element, "hdop")).value_or(0),
        .time = ParseDateTime(TextOfChild(element, "time")).seconds};
    if (reading.time && reading.IsOnEarth() && TextOfChild(element, "fix") != "none")
      readings.push_back(reading);
    return true;
  }

  int points = 0;
  std::vector<GpsReading> readings;
};

std::vector<GpsReading> FromGpx(const std::string& text, const Path& path) {
  pugi::xml_document document;
  LoadXml(text, path, document);
  GpxWalker walker;
  document.traverse(walker);
  if (walker.readings.empty())
    throw FileError(path, walker.points == 0
                              ? "it holds no GPX track points"
                              : "none of its track points has both a place and a time");
  return std::move(walker.readings);
}

class GpsTableReader {
 public:
  GpsTableReader(std::string_view bytes, const Path& path)
      : table_(bytes, path),
        name_(table_.FindColumn("name|image|imagename|filename|file|label|photo|sourcefile|frame")),
        time_(table_.FindColumn("time|timestamp|t|datetime|utc|timeutc|gpstime|gpsdatetime|"
                                "timestampns|timestampms|timems|seconds")),
        latitude_(table_.FindColumn("latitude|lat|gpslatitude|latdeg|latitudedeg")),
        longitude_(table_.FindColumn("longitude|lon|lng|long|gpslongitude|londeg|longitudedeg")),
        height_(table_.FindColumn("altitude|alt|height|elevation|ele|gpsaltitude|altm|altitudem")),
        horizontal_(table_.FindColumn("horizontalaccuracy|accuracy|hacc|horizontalerror")),
        vertical_(table_.FindColumn("verticalaccuracy|vacc|verticalerror")),
        dilution_(table_.FindColumn("hdop|dop")) {
    if (latitude_.has_value() != longitude_.has_value())
      throw FileError(
          path, fmt::format("the header has no column '{}'", latitude_ ? "longitude" : "latitude"));
  }

  [[nodiscard]] std::vector<GpsReading> Read() const {
    std::vector<GpsReading> readings;
    for (const TextRow& row : table_.Rows()) {
      if (std::optional<GpsReading> reading = ReadingOf(Rejoined(row)))
        readings.push_back(std::move(*reading));
    }
    if (readings.empty()) throw FileError(table_.File(), "none of its rows has a fix");
    return readings;
  }

 private:
  // Where blanks part the fields, they also part a date from its time.
  static TextRow Rejoined(TextRow row) {
    for (size_t i = 0; i + 1 < row.fields.size(); ++i) {
      const std::string both = row.fields[i] + ' ' + row.fields[i + 1];
      if (ParseDateTime(row.fields[i]).seconds || !ParseDateTime(both).seconds) continue;
      row.fields[i] = both;
      row.fields[i + 1] = both;
    }
    return row;
  }

  [[nodiscard]] std::optional<double> NumberAt(const TextRow& row,
                                               std::optional<size_t> column) const {
    if (!column || *column >= row.fields.size() || TextTable::IsBlank(row, *column))
      return std::nullopt;
    const double value = table_.Number(row, *column);
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
  }

  [[nodiscard]] std::optional<GpsReading> ReadingOf(const TextRow& row) const {
    const bool has_two_for_time =
        row.fields.size() > 1 && row.fields[0] == row.fields[1] && !ParseNumber(row.fields[0]);
    const size_t first = has_two_for_time ? 2 : 1;
    if (!latitude_ && row.width < first + 2)
      table_.Fail(row, "expected a name or a time, a latitude and a longitude");
    const std::optional<double> latitude = NumberAt(row, latitude_.value_or(first));
    const std::optional<double> longitude = NumberAt(row, longitude_.value_or(first + 1));
    if (!latitude || !longitude || (latitude == 0.0 && longitude == 0.0)) return std::nullopt;
    GpsReading reading{*latitude,
                       *longitude,
                       NumberAt(row, latitude_ ? height_ : first + 2),
                       NumberAt(row, horizontal_).value_or(0),
                       NumberAt(row, vertical_).value_or(0),
                       NumberAt(row, dilution_).value_or(0)};
    if (!reading.IsOnEarth())
      table_.Fail(
          row, fmt::format("{:g}, {:g}, {:g} is no latitude and longitude in degrees with a height",
                           *latitude, *longitude, reading.height.value_or(0)));
    const bool is_untitled = !name_ && !time_;
    if (name_ || is_untitled) reading.name = table_.Field(row, name_.value_or(0));
    if (!time_ && !is_untitled) return reading;
    const std::string& time = table_.Field(row, time_.value_or(0));
    reading.time =
        ParseNumber(time) ? table_.Seconds(row, time_.value_or(0)) : ParseDateTime(time).seconds;
    if (!reading.time && reading.name.empty())
      table_.Fail(row, fmt::format("'{}' is not a time", time.substr(0, 40)));
    return reading;
  }

  TextTable table_;
  std::optional<size_t> name_;
  std::optional<size_t> time_;
  std::optional<size_t> latitude_;
  std::optional<size_t> longitude_;
  std::optional<size_t> height_;
  std::optional<size_t> horizontal_;
  std::optional<size_t> vertical_;
  std::optional<size_t> dilution_;
};

}  // namespace

std::vector<GpsReading> ParseGpsFile(std::string_view bytes, const Path& path) {
  const std::string text = DecodeText(bytes, path);
  const size_t first = text.find_first_not_of(" \t\n");
  return first != std::string::npos && text[first] == '<' ? FromGpx(text, path)
                                                          : GpsTableReader(bytes, path).Read();
}

}  // namespace ekfsfm
