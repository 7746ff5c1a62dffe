#pragma once

#include "io/file.h"
#include "io/sensors/gps_reading.h"
#include "io/text/date_time.h"
#include "sfm/map/camera_group.h"

namespace ekfsfm {

// With the focal length in pixels of an image of this size, if the EXIF data settle it.
CameraTag ReadCameraTag(const Path& image, int width, int height);

struct ShotTag {
  // Its time is that of `taken`.
  std::optional<GpsReading> place = {};
  DateTime taken = {};
};

// Empty for a file that cannot be read.
ShotTag ReadShotTag(const Path& image);

}  // namespace ekfsfm
