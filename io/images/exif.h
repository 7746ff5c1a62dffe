#pragma once

#include <optional>

#include "io/file.h"

namespace ekfsfm {

// In pixels of an image of this size, if the EXIF data settle it.
std::optional<double> ReadExifFocalLength(const Path& image, int width, int height);

}  // namespace ekfsfm
