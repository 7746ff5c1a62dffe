#pragma once

#include <span>

#include "io/base/file.h"
#include "io/geometry/frustum.h"
#include "sfm/objects/mesh.h"

namespace ekfsfm {

// ASCII, or binary in either byte order. Polygons are split into triangles.
Mesh ParseMeshPly(std::string_view bytes, const Path& path);

// Binary, with colours.
std::string FormatPointsPly(std::span<const ScenePoint> points);

// Frusta as coloured vertices, edges and faces: the true ones green and the estimated ones red.
std::string FormatCamerasPly(std::span<const Frustum> truth, std::span<const Frustum> estimate);

}  // namespace ekfsfm
