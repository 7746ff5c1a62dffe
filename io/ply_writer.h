#pragma once

#include <span>

#include "ekfsfm/sfm/reconstruction.h"

namespace ekfsfm {

// Binary, with colours.
std::string FormatPointsPly(std::span<const ScenePoint> points);

// Frusta as coloured vertices, edges and faces: the true ones green and the estimated ones red.
std::string FormatCamerasPly(std::span<const Rigid3> truth, std::span<const Rigid3> estimate,
                             const Camera& camera, int width, int height);

}  // namespace ekfsfm
