#pragma once

#include <Eigen/Core>

#include "ekfsfm/io/geo_point.h"

namespace ekfsfm {

// Between WGS 84 and metres east, north and up from an origin.
Eigen::Vector3d ToLocal(const GeoPoint& origin, const GeoPoint& point);
GeoPoint FromLocal(const GeoPoint& origin, const Eigen::Vector3d& position);

}  // namespace ekfsfm
