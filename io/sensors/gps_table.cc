#include <fmt/format.h>
#include <fmt/ranges.h>

#include <memory>

#include "io/sensors/coordinate_system.h"
#include "io/sensors/gps_columns.h"
#include "io/sensors/gps_formats.h"
#include "io/text/date_time.h"
#include "io/text/encoding.h"
#include "io/text/entries.h"

namespace ekfsfm {
namespace {

using Fields = std::vector<std::string>;

// Such as "POINT Z (7.1 9.2 200)".
std::vector<double> NumbersOfPoint(const std::string& text) {
  const size_t open = text.find('(');
  if (!ToLower(text).starts_with("point") || open == std::string::npos) return {};
  std::vector<double> numbers;
  for (const std::string& word : SplitWords(text.substr(open + 1, text.find(')') - open - 1)))
    numbers.push_back(ParseNumber(word).value_or(NAN));
  return numbers;
}

bool HoldsAPlace(const Fields& fields) {
  int angles = 0;
  for (const std::string& field : fields) {
    if (NumbersOfPoint(field).size() >= 2) return true;
    // A title may count things, or have a time of day.
    const bool is_whole = field.find_first_not_of("0123456789:") == std::string::npos;
    if (!is_whole && ParseGeoAngle(field)) ++angles;
  }
  return angles >= 2;
}

struct StatedSystem {
  [[nodiscard]] GpsColumns::Units Units() const {
    if (!system) return {};
    return {system->kind == CoordinateSystem::Kind::kGeographic ? 0 : system->unit,
            system->height_unit};
  }

  // Null for degrees on WGS 84, if none is stated.
  std::unique_ptr<CoordinateSystem> system = {};
  // It is a code on a line of its own, as in OpenDroneMap's geo.txt, and no mere remark.
  bool has_x_first = false;
};

// Also blanks the line that names it.
StatedSystem TakeCoordinateSystem(std::string& text, const Path& path) {
  constexpr size_t kMaxLines = 20;
  const std::vector<std::string_view> lines = SplitLines(text);
  for (const std::string_view line : std::span(lines).first(std::min(kMaxLines, lines.size()))) {
    const bool is_comment = Trim(line).starts_with('#');
    std::string spaced(line);
    std::ranges::replace_if(
        spaced, [](char c) { return c == ',' || c == ';'; }, ' ');
    if (!is_comment && !Trim(line).starts_with('+') && HoldsAPlace(SplitWords(spaced))) break;
    const std::optional<std::string> definition = SystemNamedIn(line);
    if (!definition) continue;
    StatedSystem stated{OpenCoordinateSystem(*definition, path)};
    const bool is_code = line.find_first_of(":=") != std::string_view::npos;
    std::fill_n(text.begin() + (line.data() - text.data()), line.size(), ' ');
    stated.has_x_first = stated.Units().grid > 0 || (!is_comment && is_code);
    return stated;
  }
  return {};
}

// Where blanks part the fields, they also part a date from its time, and an angle's parts.
Fields Rejoined(Fields fields) {
  const auto join = [&](size_t first, size_t last) {
    fields[first] = fmt::to_string(fmt::join(&fields[first], &fields[last] + 1, " "));
    fields.erase(fields.begin() + first + 1, fields.begin() + last + 1);
  };
  if (fields.size() > 1 && !ParseDateTime(fields[0]).seconds &&
      ParseDateTime(fields[0] + ' ' + fields[1]).seconds)
    join(0, 1);
  // As in 9 deg 0' 1.2" N.
  constexpr size_t kMaxParts = 5;
  const auto find_side = [&](size_t from) -> std::optional<size_t> {
    for (size_t i = from; i < std::min(fields.size(), from + kMaxParts); ++i) {
      if (HemisphereOf(fields[i]) != 0) return i;
    }
    return std::nullopt;
  };
  if (const auto second = find_side(1) == 1U ? find_side(2) : std::nullopt) {
    const size_t parts = *second - 1;
    if (2 * parts >= fields.size()) return fields;
    join(1, parts);
    join(2, parts + 1);
    return fields;
  }
  for (size_t first = 1; first <= 2 && first < fields.size(); ++first) {
    size_t last = first;
    while (last + 1 < fields.size() && !ParseNumber(fields[last + 1]) &&
           (fields[last + 1] == "deg" ||
            (fields[last + 1].find_first_of("'\"") != std::string::npos &&
             fields[last + 1].find_first_of("d\xB0") == std::string::npos)))
      ++last;
    join(first, find_side(first).value_or(last));
  }
  if (fields.size() > 4 && !fields[4].empty() && MetresIn(ToLower(fields[4]))) join(3, 4);
  return fields;
}

class GpsTableReader {
 public:
  GpsTableReader(std::string text, const Path& path)
      : stated_(TakeCoordinateSystem(text, path)),
        table_(text, path, HoldsAPlace),
        columns_(GpsColumns::Of(table_, stated_.Units())),
        is_titled_(columns_.AreTitled()) {
    log_.axes = is_titled_ || stated_.has_x_first ? GpsLog::Axes::kTitled : GpsLog::Axes::kAssumed;
    log_.datum = columns_.datum != HeightDatum::kUnstated || !stated_.system
                     ? columns_.datum
                     : stated_.system->datum;
    if (!is_titled_) AssumeColumns();
    if (!columns_.name && !columns_.time) columns_.name = columns_.time = FirstUnusedColumn();
  }

  GpsLog Read() {
    for (TextRow row : table_.Rows()) {
      if (!is_titled_) row.fields = Rejoined(std::move(row.fields));
      if (!is_titled_ && std::max(row.width, row.fields.size()) < 3)
        table_.Fail(row, "expected a name or a time, a latitude and a longitude");
      std::optional<GpsReading> reading = PlaceOf(row);
      if (!reading) continue;
      reading->horizontal_error = LengthAt(row, columns_.horizontal_error).value_or(0);
      reading->vertical_error = LengthAt(row, columns_.vertical_error).value_or(0);
      reading->dilution = NumberAt(row, columns_.dilution).value_or(0);
      ReadNameAndTime(row, *reading);
      log_.readings.push_back(std::move(*reading));
    }
    if (log_.readings.empty()) throw FileError(table_.File(), "none of its rows has a fix");
    return std::move(log_);
  }

 private:
  void AssumeColumns() {
    std::string remarks;
    for (const TextTable::Heading& heading : table_.Headings())
      remarks += ToLower(fmt::format(" {} ", fmt::join(heading.titles, " ")));
    const size_t latitude = remarks.find(" lat");
    const auto is_beyond_a_pole = [&](size_t column) {
      return std::ranges::any_of(table_.Rows(), [&](const TextRow& row) {
        const Fields fields = Rejoined(row.fields);
        return column < fields.size() && std::abs(ParseNumber(fields[column]).value_or(0)) > 90;
      });
    };
    const bool has_x_first = stated_.has_x_first ||
                             (latitude != std::string::npos && remarks.find(" lon") < latitude) ||
                             (is_beyond_a_pole(1) && !is_beyond_a_pole(2));
    columns_.east = GpsColumns::Coordinate{has_x_first ? 1U : 2U};
    columns_.north = GpsColumns::Coordinate{has_x_first ? 2U : 1U};
    const bool is_in_feet = std::ranges::any_of(
        std::array{" feet ", " ft ", "(ft)", "[ft]", "(feet)"},
        [&](const char* unit) { return remarks.find(unit) != std::string::npos; });
    columns_.height =
        GpsColumns::Length{3, is_in_feet ? MetresIn("ft").value_or(1) : stated_.Units().height};
    if (!stated_.has_x_first) return;
    // After a geo.txt's yaw, pitch and roll.
    columns_.horizontal_error = GpsColumns::Length{7};
    columns_.vertical_error = GpsColumns::Length{8};
  }

  [[nodiscard]] size_t FirstUnusedColumn() const {
    const auto is_used = [&](size_t i) {
      return i == columns_.point || (columns_.north && i == columns_.north->column) ||
             (columns_.east && i == columns_.east->column) ||
             (columns_.height && i == columns_.height->column);
    };
    size_t column = 0;
    while (is_used(column)) ++column;
    return column;
  }

  // Empty for a cell that is missing or blank. exiftool marks those by a dash.
  static std::string TextAt(const TextRow& row, std::optional<size_t> column) {
    if (!column || *column >= row.fields.size() || TextTable::IsBlank(row, *column)) return "";
    return row.fields[*column] == "-" ? "" : row.fields[*column];
  }

  [[nodiscard]] std::optional<double> NumberAt(const TextRow& row,
                                               std::optional<size_t> column) const {
    if (!column || TextAt(row, column).empty()) return std::nullopt;
    const double value = table_.Number(row, *column);
    return std::isfinite(value) ? std::optional(value) : std::nullopt;
  }

  // A cell may have its own unit, as in "656 ft" or "12 m Below Sea Level".
  std::optional<double> LengthAt(const TextRow& row,
                                 const std::optional<GpsColumns::Length>& length) {
    const std::string text = length ? TextAt(row, length->column) : "";
    if (!length || text.empty()) return std::nullopt;
    if (ParseNumber(text)) {
      const std::optional<double> value = NumberAt(row, length->column);
      return value ? std::optional(*value * length->metres_per_unit) : std::nullopt;
    }
    const size_t end = std::min(text.size(), text.find_first_not_of("+-0123456789.,"));
    std::string unit = ToLower(text.substr(end));
    std::erase(unit, ' ');
    const size_t below = unit.find("below");
    if (below != std::string::npos) unit.replace(below, 5, "above");
    if (const HeightDatum datum = TakeHeightDatum(unit); datum != HeightDatum::kUnstated)
      log_.datum = datum;
    const std::optional<double> value = ParseNumber(text.substr(0, end));
    const std::optional<double> metres = unit.empty() ? length->metres_per_unit : MetresIn(unit);
    if (!value || !metres)
      table_.Fail(row, fmt::format("'{}' is not a length", text.substr(0, 40)));
    return *metres * (below != std::string::npos ? -std::abs(*value) : *value);
  }

  [[nodiscard]] std::optional<GeoAngle> CoordinateAt(const TextRow& row,
                                                     const GpsColumns::Coordinate& at) const {
    std::string text = TextAt(row, at.column);
    if (text.empty()) return std::nullopt;
    for (const std::optional<size_t>& part : {at.minutes, at.seconds}) {
      if (part) text += ' ' + TextAt(row, part);
    }
    std::optional<GeoAngle> angle = ParseGeoAngle(text);
    if (!angle) table_.Fail(row, fmt::format("'{}' is not a coordinate", text.substr(0, 40)));
    if (!std::isfinite(angle->degrees)) return std::nullopt;
    angle->degrees *= at.scale;
    // Whatever it is called, it follows its angle.
    const std::string side = TextAt(
        row, at.hemisphere.value_or(at.seconds.value_or(at.minutes.value_or(at.column)) + 1));
    const char letter = HemisphereOf(side);
    if (letter == 0 && (!at.hemisphere || side.empty())) return angle;
    const bool is_negative = letter == 'S' || letter == 'W';
    if (letter == 0 || (angle->degrees < 0 && !is_negative))
      table_.Fail(row, fmt::format("'{}' is not the hemisphere of {}", side.substr(0, 40), text));
    return GeoAngle{
        is_negative ? -std::abs(angle->degrees) : angle->degrees,
        letter == 'N' || letter == 'S' ? GeoAngle::Axis::kLatitude : GeoAngle::Axis::kLongitude};
  }

  // x, y, and perhaps z.
  std::vector<double> CoordinatesOf(const TextRow& row) {
    if (!columns_.north || !columns_.east) return NumbersOfPoint(TextAt(row, columns_.point));
    std::optional<GeoAngle> x = CoordinateAt(row, *columns_.east);
    std::optional<GeoAngle> y = CoordinateAt(row, *columns_.north);
    if (!x || !y) return {};
    using Axis = GeoAngle::Axis;
    if (x->axis == Axis::kLatitude || y->axis == Axis::kLongitude) std::swap(x, y);
    if (x->axis == Axis::kLatitude || y->axis == Axis::kLongitude)
      table_.Fail(row, "both angles have the hemispheres of one axis");
    if (x->axis != Axis::kUnstated && y->axis != Axis::kUnstated)
      log_.axes = GpsLog::Axes::kCertain;
    return {x->degrees, y->degrees};
  }

  std::optional<GpsReading> PlaceOf(const TextRow& row) {
    const std::vector<double> at = CoordinatesOf(row);
    const std::string status = ToLower(TextAt(row, columns_.status));
    if (at.size() < 2 || (at[0] == 0 && at[1] == 0) || status == "v" || status.ends_with("void"))
      return std::nullopt;
    if (const std::string datum = PlainKey(TextAt(row, columns_.map_datum));
        !datum.empty() && datum != "wgs84" && !datum.ends_with("4326") && !datum.ends_with("4979"))
      table_.Fail(row, fmt::format("the coordinate system '{}' is not supported",
                                   TextAt(row, columns_.map_datum)));
    std::optional<double> height = at.size() > 2 ? at[2] : LengthAt(row, columns_.height);
    const std::string reference = ToLower(TextAt(row, columns_.height_reference));
    if (height && (reference == "1" || reference == "3" || reference.starts_with("below") ||
                   reference.starts_with("negative")))
      height = -std::abs(*height);
    std::optional<GeoPoint> place = GeoPoint{at[1], at[0]};
    if (stated_.system)
      place =
          stated_.system->ToEarth({at[0], at[1], height.value_or(0) / stated_.system->height_unit});
    if (place) {
      const GpsReading reading{place->latitude, place->longitude,
                               height && stated_.system ? place->height : height};
      if (reading.IsOnEarth()) return reading;
    }
    table_.Fail(row, fmt::format("{:g}, {:g}, {:g} is no {} with a height", at[1], at[0],
                                 height.value_or(0),
                                 stated_.Units().grid > 0 ? "northing and easting in that zone"
                                                          : "latitude and longitude in degrees"));
  }

  void ReadNameAndTime(const TextRow& row, GpsReading& reading) const {
    if (columns_.name) reading.name = table_.Field(row, *columns_.name);
    if (!columns_.time) return;
    const std::string time = TextAt(row, columns_.time);
    reading.time =
        ParseNumber(time) ? table_.Seconds(row, *columns_.time) : ParseDateTime(time).seconds;
    if (!reading.time)
      reading.time = ParseDateTime(TextAt(row, columns_.date) + ' ' + time).seconds;
    if (!reading.time && reading.name.empty())
      table_.Fail(row, fmt::format("'{}' is not a time", time.substr(0, 40)));
  }

  StatedSystem stated_;
  TextTable table_;
  GpsColumns columns_;
  bool is_titled_;
  GpsLog log_;
};

}  // namespace

GpsLog ParseGpsTable(std::string text, const Path& path) {
  return GpsTableReader(std::move(text), path).Read();
}

}  // namespace ekfsfm
