#pragma once

#include <span>

#include "ekfsfm/sfm/reconstruction.h"
#include "io/file.h"

namespace ekfsfm {

// transforms.json for the largest model, whose cameras have x right, y up and z backwards.
// `images` has each frame's path as seen from the file.
std::string FormatNerfstudio(const Reconstruction& reconstruction,
                             std::span<const std::string> images);

}  // namespace ekfsfm
