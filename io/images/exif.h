#pragma once

#include "io/file.h"
#include "sfm/map/camera_group.h"

namespace ekfsfm {

// With the focal length in pixels of an image of this size, if the EXIF data settle it.
CameraTag ReadCameraTag(const Path& image, int width, int height);

}  // namespace ekfsfm
