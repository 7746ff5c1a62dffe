#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/file.h"

namespace ekfsfm {

// COLMAP puts the centre of the first pixel at (0.5, 0.5), where we put it at (0, 0).
constexpr double kColmapPixelOffset = 0.5;

// `stem`.bin or `stem`.txt in a model's folder, or in the first model below it.
std::optional<Path> FindColmapFile(const Path& folder, const std::string& stem);

struct ColmapImages {
  Trajectory poses;
  // For each pose, the id of its camera.
  std::vector<std::string> cameras;
};

// images.bin or images.txt, as the path's suffix says.
ColmapImages ParseColmapImages(std::string_view bytes, const Path& path);

}  // namespace ekfsfm
