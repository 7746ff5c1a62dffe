#pragma once

#include <optional>

#include "ekfsfm/sfm/reconstruction.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// The limits past which a result is called weak.
struct DiagnosisOptions {
  // A frame with fewer features failed for want of them, and not of matches.
  size_t few_features = 40;
  size_t min_points = 200;
  int min_frames = 3;
  double max_orientation_sigma_deg = 1;
  // Of the part that the points alone give. With what correlated errors add, it is about a degree.
  double max_own_orientation_sigma_deg = 0.6;
  // The parallax that a quarter of the points must exceed.
  double min_parallax_deg = 2.5;
  // The median reprojection error may be this many pixels, or this share of the image's diagonal.
  double max_error = 1;
  double max_error_of_diagonal = 1.0 / 800;
  // What is left out is worth a word from this share of the keyframes' features.
  double min_excluded_share = 0.02;
};

enum class Unplaced { kTooFewFeatures, kTooFewMatches, kWithdrawn };

Unplaced WhyUnplaced(const Map& map, ViewId view, const DiagnosisOptions& options);

// Reasons to doubt a result. All but the first three are about its largest model, and a figure is
// present only if it is past its limit.
struct Doubts {
  int frames_without_pose = 0;
  bool is_split = false;
  // Of keyframes.
  int stale_covariances = 0;
  bool is_small = false;
  std::optional<double> worst_orientation_sigma_deg = {};
  std::optional<double> parallax_deg = {};
  std::optional<double> median_error = {};
};

// Something that is not the scene, and was left out.
struct ExcludedFeatures {
  FeatureKind kind = FeatureKind::kScene;
  // Of the keyframes' features.
  double share = 0;
  // Where four in five of those lie, across and down.
  Eigen::AlignedBox2d pixels = {};
};

std::vector<ExcludedFeatures> FindExcludedFeatures(const Map& map, const DiagnosisOptions& options);

// `result` is the export of `map`, and must have a model.
Doubts Diagnose(const Map& map, const Reconstruction& result, const DiagnosisOptions& options);

}  // namespace ekfsfm
