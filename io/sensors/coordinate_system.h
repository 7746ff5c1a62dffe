#pragma once

#include <memory>
#include <string>

#include "ekfsfm/io/error.h"
#include "io/codecs/survey_libraries.h"

namespace ekfsfm {

// `definition` is as SystemNamedIn() gives it. Throws FileError, with `path`, if PROJ does not know
// it, or cannot place it on the Earth.
std::unique_ptr<CoordinateSystem> OpenCoordinateSystem(const std::string& definition,
                                                       const Path& path);

// The definition of the UTM zone on WGS 84 that a place lies in, or of a pole's grid.
std::string GridAt(const GeoPoint& place);

}  // namespace ekfsfm
