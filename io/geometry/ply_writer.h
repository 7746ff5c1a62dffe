#pragma once

#include <span>

#include "io/geometry/frustum.h"

namespace ekfsfm {

// Binary, with colours.
std::string FormatPointsPly(std::span<const ScenePoint> points);

// Frusta as coloured vertices, edges and faces: the true ones green and the estimated ones red.
std::string FormatCamerasPly(std::span<const Frustum> truth, std::span<const Frustum> estimate);

}  // namespace ekfsfm
