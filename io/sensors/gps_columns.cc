#include "io/sensors/gps_columns.h"

#include <fmt/format.h>
#include <fmt/ranges.h>

#include <algorithm>
#include <cmath>

#include "io/text/encoding.h"

namespace ekfsfm {
namespace {

// A title is a name, perhaps after the source and before a unit, as in "GPSAltitude" or "alt_ft".
class GpsHeader {
 public:
  explicit GpsHeader(const TextTable& table) : table_(table), keys_(table.Header()) {
    for (std::string& key : keys_) {
      for (const std::string_view source :
           {"field", "exif", "composite", "osd", "location", "position", "gps"}) {
        if (key.starts_with(source) && key != source) key.erase(0, source.size());
      }
    }
  }

  // `names` have blanks between them, and the first that is there counts.
  [[nodiscard]] std::optional<size_t> Find(std::string_view names,
                                           std::string_view endings = "-") const {
    for (const std::string& name : SplitWords(names)) {
      for (const std::string& ending : SplitWords(endings)) {
        const auto found = std::ranges::find(keys_, ending == "-" ? name : name + ending);
        if (found != keys_.end()) return found - keys_.begin();
      }
    }
    return std::nullopt;
  }

  [[nodiscard]] std::optional<GpsColumns::Length> FindLength(std::string_view names,
                                                             HeightDatum* datum = nullptr,
                                                             double usual = 1) const {
    const auto found = FindMeasure(names, [&](std::string unit) {
      const HeightDatum stated = TakeHeightDatum(unit);
      const std::optional<double> metres = unit.empty() ? usual : MetresIn(unit);
      if (metres && datum != nullptr) *datum = stated;
      return metres;
    });
    return found ? std::optional(GpsColumns::Length{found->first, found->second}) : std::nullopt;
  }

  [[nodiscard]] std::optional<GpsColumns::Coordinate> FindCoordinate(std::string_view names,
                                                                     std::string_view sides,
                                                                     double grid_unit = 0) const {
    const auto found = FindMeasure(names, [&](const std::string& unit) -> std::optional<double> {
      if (grid_unit == 0) return DegreesIn(unit);
      const std::optional<double> metres = unit.empty() ? grid_unit : MetresIn(unit);
      if (!metres) return std::nullopt;
      // "ft" stands for the US survey foot too.
      constexpr double kSameUnit = 1e-5;
      return std::abs(*metres / grid_unit - 1) < kSameUnit ? 1 : *metres / grid_unit;
    });
    if (!found) return std::nullopt;
    const std::optional<size_t> side = Find(names, "ref dir direction hemisphere hemi hem ns ew");
    return GpsColumns::Coordinate{found->first, found->second, Find(names, "min minutes"),
                                  Find(names, "sec seconds"),
                                  side && side != found->first ? side : Find(sides)};
  }

 private:
  // With the size of its unit.
  template <typename SizeOf>
  [[nodiscard]] std::optional<std::pair<size_t, double>> FindMeasure(std::string_view names,
                                                                     const SizeOf& size_of) const {
    for (const std::string& name : SplitWords(names)) {
      for (size_t i = 0; i < keys_.size(); ++i) {
        if (!keys_[i].starts_with(name)) continue;
        const std::string ending = keys_[i].substr(name.size());
        if (!size_of(ending)) continue;
        const std::string bracket = table_.UnitOf(i);
        if (const auto size = size_of(bracket == ending ? ending : ending + bracket))
          return std::pair(i, *size);
        throw FileError(table_.File(), fmt::format("the unit of '{}' is not understood",
                                                   table_.HeaderAsWritten().titles[i]));
      }
    }
    return std::nullopt;
  }

  const TextTable& table_;
  std::vector<std::string> keys_;
};

}  // namespace

GpsColumns GpsColumns::Of(const TextTable& table, const Units& units) {
  const bool is_projected = units.grid > 0;
  const GpsHeader header(table);
  GpsColumns found;
  found.name = header.Find(
      "sourcefile photo path filepath imagepath name image imagename filename imagefile file label "
      "frame");
  found.time = table.FindMessageStamp();
  if (!found.time)
    found.time = header.Find(
        "datetime time timestamp t utc timeutc utctime timestampns timestampms timems seconds");
  found.date = header.Find("date datestamp utcdate");
  found.north = header.FindCoordinate("latitude lat ylatitude latitudens", "ns northsouth");
  found.east =
      header.FindCoordinate("longitude lon lng long xlongitude longitudeew", "ew eastwest");
  if (found.north.has_value() != found.east.has_value())
    throw FileError(table.File(), fmt::format("the header has no column '{}'",
                                              found.north ? "longitude" : "latitude"));
  if (found.north && is_projected)
    throw FileError(table.File(),
                    "its coordinate system is projected, but its header has a latitude");
  if (!found.north) {
    found.north = header.FindCoordinate("y ycoord ycoordinate pointy", "", units.grid);
    found.east = header.FindCoordinate("x xcoord xcoordinate pointx", "", units.grid);
  }
  if (!found.north && header.Find("northing ynorthing north")) {
    if (!is_projected)
      throw FileError(table.File(),
                      "its header has a northing, but it names no coordinate system; put one such "
                      "as EPSG:32632 on its first line, or give latitudes and longitudes");
    found.north = header.FindCoordinate("northing ynorthing north", "", units.grid);
    found.east = header.FindCoordinate("easting xeasting east", "", units.grid);
  }
  if (!found.east) found.north.reset();
  if (!found.north) found.point = header.Find("wkt wktgeom geometry geom");
  found.height = header.FindLength(
      "altitude alt height elevation elev ele zaltitude absolutealtitude ellipsoidalheight z "
      "zcoord h",
      &found.datum, units.height);
  found.height_reference = header.Find("altituderef");
  found.status = header.Find("status");
  found.map_datum = header.Find("mapdatum crs srs epsg");
  found.horizontal_error = header.FindLength(
      "horizontalaccuracy accuracyhorz accuracyhorizontal accuracy hacc horizontalerror "
      "hpositioningerror accuracyxy accuracyx accuracyxyz");
  found.vertical_error = header.FindLength(
      "verticalaccuracy accuracyvert accuracyvertical vacc verticalerror accuracyz accuracyxyz");
  found.dilution = header.Find("hdop dop");
  // Words that happen to be as many as the columns may be a mere remark.
  const TextTable::Heading& written = table.HeaderAsWritten();
  const bool is_header =
      written.is_delimited || found.height || found.name == 0U || found.time == 0U;
  if (is_header && !found.AreTitled())
    throw FileError(table.File(),
                    fmt::format("the header '{}' has no columns 'latitude' and 'longitude'",
                                fmt::to_string(fmt::join(written.titles, ", ")).substr(0, 80)));
  return found.AreTitled() ? found : GpsColumns{};
}

}  // namespace ekfsfm
