#pragma once

#include "io/base/file.h"
#include "io/base/gps_reading.h"
#include "io/text/date_time.h"
#include "sfm/scene/camera_group.h"

namespace ekfsfm {

// As much of an image file as holds its EXIF and XMP. Empty if it cannot be read.
std::string ReadMetadataBytes(const Path& image);

// With the focal length in pixels of an image of this size, if the EXIF data settle it.
CameraTag CameraTagIn(std::string_view image, int width, int height);

struct ShotTag {
  // Its time is that of `taken`.
  std::optional<GpsReading> place = {};
  // Where it has one that must not be used.
  std::string why_no_place = {};
  bool has_hemispheres = false;
  HeightDatum datum = HeightDatum::kUnstated;
  DateTime taken = {};
  // The way up, among the pixels as they are stored.
  Eigen::Vector2d top = {0, -1};
};

ShotTag ShotTagIn(std::string_view image);
inline ShotTag ReadShotTag(const Path& image) { return ShotTagIn(ReadMetadataBytes(image)); }

}  // namespace ekfsfm
