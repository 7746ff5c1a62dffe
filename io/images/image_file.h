#pragma once

#include <optional>

#include "io/base/file.h"
#include "io/codecs/picture.h"
#include "io/images/levels.h"

namespace ekfsfm {

// 8-bit grey or BGR, whatever the suffix says. The pixels are as stored: no orientation is applied,
// so that turning the camera does not make it another camera.
cv::Mat ReadImage(const Path& path);

// An image of over 8 bits is narrowed by these levels, or else by its own.
Picture DecodePicture(std::string_view bytes, const Path& path,
                      const std::optional<Levels>& levels = {}, Colours colours = Colours::kMerged);

// Nothing for an image of 8 bits.
std::optional<Levels> ReadLevels(const Path& path);

// Without decoding the pixels, where the format allows.
cv::Size ReadImageSize(const Path& path);

}  // namespace ekfsfm
