#include "io/sensors/local_frame.h"

#include <GeographicLib/LocalCartesian.hpp>

namespace ekfsfm {

Eigen::Vector3d ToLocal(const GeoPoint& origin, const GeoPoint& point) {
  Eigen::Vector3d position;
  GeographicLib::LocalCartesian(origin.latitude, origin.longitude, origin.height)
      .Forward(point.latitude, point.longitude, point.height, position.x(), position.y(),
               position.z());
  return position;
}

GeoPoint FromLocal(const GeoPoint& origin, const Eigen::Vector3d& position) {
  GeoPoint point;
  GeographicLib::LocalCartesian(origin.latitude, origin.longitude, origin.height)
      .Reverse(position.x(), position.y(), position.z(), point.latitude, point.longitude,
               point.height);
  return point;
}

}  // namespace ekfsfm
