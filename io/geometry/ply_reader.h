#pragma once

#include "io/base/file.h"
#include "sfm/objects/mesh.h"

namespace ekfsfm {

// ASCII, or binary in either byte order. Polygons are split into triangles.
Mesh ParseMeshPly(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
