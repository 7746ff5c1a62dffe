#pragma once

#include <Eigen/Core>
#include <span>
#include <vector>

#include "sfm/scene/ids.h"

namespace ekfsfm {

// A unit ray from a view to a point, in the world's axes.
struct WorldRay {
  ViewId view = kNone;
  Eigen::Vector3d direction;
};
using RayTrack = std::vector<WorldRay>;

// The centres from which these rays meet best, by their angles under a robust loss. It needs no
// start and no pair's translation, so views in a line and far points do no harm (Pan et al., Global
// Structure-from-Motion Revisited, 2024). Each connected part has a scale and an origin of its own.
std::vector<Eigen::Vector3d> PositionGlobally(int views, std::span<const RayTrack> tracks);

// The widest angle between its rays.
double ParallaxOf(const RayTrack& track);

// The point nearest to all its rays.
Eigen::Vector3d Intersect(const RayTrack& track, std::span<const Eigen::Vector3d> centres);

}  // namespace ekfsfm
