#pragma once

#include "ekfsfm/pose/ekfpnp.h"
#include "pose/filter/robust_filter.h"
#include "pose/single_view/pnp_solver.h"
#include "sfm/matching/klt.h"

namespace ekfsfm {

struct ObjectModelOptions {
  // ORB keypoints sought in a view to learn. Recognition seeks twice as many.
  int orb_features = 900;
  // A view is new if it is this far from each learned one, round the object or in log distance.
  double new_view_deg = 15;
  double new_view_log_distance = 0.3;
  size_t max_views = 80;
  // About how many points a view adds, if it has none yet.
  size_t points_per_view = 300;
  // Cosines between a face's normal and the line of sight.
  double min_facing_to_learn = 0.35;
  double min_facing_to_measure = 0.2;
  // A point is given up after this many failures, and this many more for each success.
  int trial_frames = 20;
  int failures_per_success = 10;
  // A patch is sought within this many pixels, if its warp has at most this norm.
  double patch_reach = 4;
  double max_patch_stretch = 3.5;
  double min_patch_correlation = 0.75;
  // For ORB matches: bits, and the nearest distance over the next.
  float max_hamming = 55;
  float max_ratio = 0.85F;
  // A larger model is thinned evenly for recognition, which keeps a search short.
  int max_searched = 4000;
};

struct TrackingOptions {
  Preset preset = Preset::kDefault;
  // A single-frame solver to compare with, in place of EKFPnP.
  PnpSolver baseline = nullptr;
  std::uint32_t seed = 0;
  // The fewest points that a pose may rest on. Finding the object again takes twice as many.
  size_t min_points = 10;
  ObjectModelOptions model = {};

  struct Robust {
    RobustFilterOptions filter = {.max_sigma_ratio = 4};
    KltOptions klt = {.window = 15, .levels = 3, .max_round_trip = 1};
    // KLT only has to bring the pose within reach of the patches, for which this many suffice.
    size_t max_followed = 60;
    // Shares of the last frame's points. With less than the first, the object is sought afresh.
    // With less than the second, the frame is blurred or partly covered, and nothing is learned.
    double min_share_to_hold = 0.125;
    double min_share_to_learn = 0.95;
    // For RANSAC on ORB matches, in pixels.
    double max_recognition_error = 4;
  } robust = {};

  struct Paper {
    // OpenCV's defaults.
    KltOptions klt = {.window = 21, .levels = 3, .max_iterations = 30};
    // Pixels.
    double sigma = 3;
    // Past this median error, in sigmas, the points have left the object for good.
    double max_median_error = 4;
  } paper = {};
};

}  // namespace ekfsfm
