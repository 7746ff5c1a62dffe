#pragma once

#include "ekfsfm/io/trajectory.h"
#include "io/base/file.h"

namespace ekfsfm {

// COLMAP puts the centre of the first pixel at (0.5, 0.5), where we put it at (0, 0).
constexpr double kColmapPixelOffset = 0.5;

// `stem`.bin or `stem`.txt in a model's folder, or in the first model below it.
std::optional<Path> FindColmapFile(const Path& folder, const std::string& stem);

struct ColmapObservation {
  std::uint64_t point = 0;
  // As we count pixels.
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
};

enum class WithObservations { kNo, kYes };

struct ColmapImages {
  Trajectory poses;
  // For each pose, its own id and that of its camera.
  std::vector<std::uint64_t> ids;
  std::vector<std::string> cameras;
  // For each pose, its 2D points that show a 3D one. Empty unless they were asked for.
  std::vector<std::vector<ColmapObservation>> observations;
};

// Nothing for -1, which stands for no point, and for what is no id.
std::optional<std::uint64_t> ParseColmapPointId(std::string_view word);

// images.bin or images.txt, as the path's suffix says.
ColmapImages ParseColmapImages(std::string_view bytes, const Path& path,
                               WithObservations with = WithObservations::kNo);

}  // namespace ekfsfm
