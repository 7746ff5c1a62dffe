#pragma once

#include "io/sensors/geo_text.h"
#include "io/text/text_table.h"

namespace ekfsfm {

// What a GPS table's header says of its columns.
struct GpsColumns {
  struct Length {
    size_t column = 0;
    double metres_per_unit = 1;
  };
  struct Coordinate {
    size_t column = 0;
    // To degrees, or in a projected system to its own unit.
    double scale = 1;
    std::optional<size_t> minutes = {};
    std::optional<size_t> seconds = {};
    std::optional<size_t> hemisphere = {};
  };

  // The metres in the units that the coordinate system has. Zero for a grid means angles.
  struct Units {
    double grid = 0;
    double height = 1;
  };

  // Throws FileError for a header that is there, and does not say where the place is, or has a unit
  // that is not known.
  static GpsColumns Of(const TextTable& table, const Units& units);

  [[nodiscard]] bool AreTitled() const { return north || point; }

  std::optional<size_t> name = {};
  std::optional<size_t> time = {};
  std::optional<size_t> date = {};
  std::optional<Coordinate> north = {};
  std::optional<Coordinate> east = {};
  // As WKT.
  std::optional<size_t> point = {};
  std::optional<Length> height = {};
  HeightDatum datum = HeightDatum::kUnstated;
  // EXIF's, as exiftool lists them.
  std::optional<size_t> height_reference = {};
  std::optional<size_t> status = {};
  std::optional<size_t> map_datum = {};
  std::optional<Length> horizontal_error = {};
  std::optional<Length> vertical_error = {};
  std::optional<size_t> dilution = {};
};

}  // namespace ekfsfm
