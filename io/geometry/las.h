#pragma once

#include <functional>

#include "ekfsfm/io/error.h"
#include "ekfsfm/io/geo_point.h"
#include "ekfsfm/sfm/reconstruction.h"
#include "io/codecs/survey_libraries.h"

namespace ekfsfm {

// Calls its argument with each point and the number of its model, the same each time.
using LasPoints = std::function<void(const std::function<void(const ScenePoint&, size_t model)>&)>;

// LAS 1.4 with point format 7, of points that are georeferenced from `origin`. Each has its model's
// number plus one as its source. Points that the system cannot hold are left out.
void WriteLas(const Path& file, const LasPoints& points, const GeoPoint& origin,
              const CoordinateSystem& system);

}  // namespace ekfsfm
