#pragma once

#include "sfm/matching/epipolar_matcher.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

struct TriangulationOptions {
  // The widest angle between a point's rays must reach this.
  double min_parallax_deg = 1.0;
  // For every observation, in its keypoint's sigmas.
  double max_error = 2.5;
  // A new keyframe's free keypoints are matched to this many others.
  size_t neighbours = 2;
  EpipolarOptions matching = {};
};

struct TrackFit {
  enum class Verdict { kGood, kNoParallax, kInconsistent };

  Verdict verdict = Verdict::kInconsistent;
  Eigen::Vector3d position = Eigen::Vector3d::Zero();
  Eigen::Matrix3d covariance = Eigen::Matrix3d::Zero();
  // The observation that fits least.
  size_t worst = 0;
};

// The point of least reprojection error over all its views. Inconsistent means behind a camera or
// past the error limit.
TrackFit FitTrack(const Map& map, std::span<const Observation> track,
                  const TriangulationOptions& options);

// Puts a track that has no position at this distance from its first view, if its rays agree on a
// direction. Retriangulate() makes it an ordinary point once it has parallax.
void AssumeDistance(Map& map, PointId point, double distance, const TriangulationOptions& options);

// Fits each point again, dropping the observations that disagree.
void Retriangulate(Map& map, std::span<const PointId> points, const TriangulationOptions& options);

}  // namespace ekfsfm
