#pragma once

#include "io/frames/frame_source.h"

namespace ekfsfm {

// Where the sensor data that belongs to some frames is. A video's own track is given as the video,
// and EXIF as the images' folder. docs/sensors.md lists the places.
std::optional<Path> FindImuLog(const SourceDescription& frames);
// Only so many images are looked at for EXIF.
std::optional<Path> FindGpsLog(const SourceDescription& frames, size_t images);

}  // namespace ekfsfm
