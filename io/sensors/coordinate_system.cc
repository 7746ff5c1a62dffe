#include "io/sensors/coordinate_system.h"

#include <fmt/format.h>

#include <GeographicLib/UTMUPS.hpp>
#include <memory>
#include <string>

namespace ekfsfm {

std::unique_ptr<CoordinateSystem> OpenCoordinateSystem(const std::string& definition,
                                                       const Path& path) {
  if (std::unique_ptr<CoordinateSystem> system = LoadSurveyLibraries().OpenSystem(definition))
    return system;
  throw FileError(path, fmt::format("the coordinate system '{}' is none that PROJ can place on the "
                                    "Earth; give its EPSG code, as in EPSG:32633",
                                    definition.substr(0, 80)));
}

std::string GridAt(const GeoPoint& place) {
  using GeographicLib::UTMUPS;
  return fmt::format("EPSG:{}",
                     UTMUPS::EncodeEPSG(UTMUPS::StandardZone(place.latitude, place.longitude),
                                        place.latitude >= 0));
}

}  // namespace ekfsfm
