#pragma once

#include <string>

#include "ekfsfm/io/geo_point.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "io/codecs/survey_libraries.h"

namespace ekfsfm {

// LAS 1.4 with point format 7: the points of all models that are georeferenced from `origin`, each
// with its model's number plus one as its source. Points that the system cannot hold are left out.
std::string FormatLas(const Reconstruction& scene, const GeoPoint& origin,
                      const CoordinateSystem& system);

}  // namespace ekfsfm
