#pragma once

#include "io/file.h"

namespace ekfsfm {

// What a file's metadata says that its pixels show.
enum class Projection {
  kUnstated,
  kSphere,         // All of it, equirectangular.
  kOtherPanorama,  // A part of one, two of them, or a cube map.
};

// From the XMP of Google's photo spheres, which 360-degree cameras write.
Projection ProjectionIn(std::string_view image);

}  // namespace ekfsfm
