#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// Where a view is thought to be.
struct PoseGuess {
  Rigid3 cam_from_world;
  Matrix6d covariance = Matrix6d::Zero();
};

struct GuidedOptions {
  // Added to the three sigmas that the covariances give, in pixels.
  double extra_radius = 4;
  // The search never reaches further than this fraction of the image's diagonal.
  double max_radius = 0.04;
  // Between unit descriptors.
  double max_distance = 0.45;
  double max_ratio = 0.85;
  // A point is sought only if some keyframe saw it from a direction with this cosine to ours.
  double min_view_cosine = 0.6;
};

// Looks for each map point among the keypoints near its projection. A keypoint is used once.
std::vector<PointMatch> MatchByProjection(const Map& map, std::span<const PointId> points,
                                          const Image& image, const PoseGuess& guess,
                                          const GuidedOptions& options = {});

}  // namespace ekfsfm
