#pragma once

namespace ekfsfm {

// On WGS 84.
struct GeoPoint {
  // In degrees, north and east.
  double latitude = 0;
  double longitude = 0;
  // In metres, above whatever the fixes or the control points count from.
  double height = 0;
};

}  // namespace ekfsfm
