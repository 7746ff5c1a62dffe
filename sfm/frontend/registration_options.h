#pragma once

#include "pose/filter/paper_filter.h"
#include "pose/filter/robust_filter.h"
#include "pose/single_view/pnp_solver.h"
#include "sfm/features/resolution.h"
#include "sfm/frontend/pair_placer.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/matching/klt.h"

namespace ekfsfm {

struct RegistrationOptions {
  // A single-frame solver to compare with, in place of EKFPnP.
  PnpSolver baseline = nullptr;
  // The prediction is here to guide a search, which must allow for a jerk in any direction. So its
  // noise stays even.
  RobustFilterOptions filter = {
      .min_inliers = 10, .max_sigma_ratio = 1.5, .process_learning = {.shape_rate = 0}};
  // The fewest map points that a pose may rest on.
  size_t min_inliers = 20;
  // With this many inliers, no other place in the map needs to be considered.
  size_t convincing_inliers = 60;
  // Unless they leave the orientation less certain than this, as those in a narrow strip do.
  double convincing_sigma_deg = 0.5;
  // Going back over frames without a pose stops here. The rest are tried again at the end.
  int max_failures_in_a_row = 2;

  // The last keyframe's points, sought where the filter predicts them.
  struct NearPrediction {
    // A prediction looser than `max_radius` is not used: repeated structure could confirm it.
    GuidedOptions matching = {.max_ratio = 0.8};
    // The inliers must be convincing, and these shares of the matches and of the points.
    double min_share_of_matches = 0.6;
    double min_share_of_points = 0.2;
  } near_prediction = {};

  // The last keyframe's points, matched by descriptor alone.
  struct ByDescriptor {
    MatchOptions matching = {};
    // A first try uses only so many, which is usually enough for a pose.
    size_t quick_features = 800;
    double min_inlier_share = 0.25;
  } by_descriptor = {};

  struct Relocalisation {
    // How many of the place index's suggestions are verified, and the votes that each needs.
    size_t places = 4;
    int min_votes = 3;
    HypothesisOptions hypothesis = {};
    PoseTolerance same_pose = {.degrees = 8, .depths = 0.15};
    // A hypothesis needs this many times the inliers of any that puts the view elsewhere.
    double min_lead = 2;
    // Nor does one whose orientation is this far from what the geometry to the last keyframe says.
    double max_turn_from_pair_deg = 30;
  } relocalisation = {};

  // For wide steps.
  PairOptions pair = {};

  // From a rough pose, the points of this many neighbouring keyframes are matched by projection.
  size_t local_keyframes = 8;
  GuidedOptions local_matching = {};

  struct Rig {
    // In the other cameras, from the rough pose of one.
    GuidedOptions matching = {.extra_radius = 6};
    // The images contradict a given mount that is turned this far from theirs, or whose baseline
    // is.
    double max_turn_deg = 3;
    double max_baseline_deg = 25;
    // A shorter baseline than this share of the depth has no direction that points could show.
    double min_baseline = 0.004;
    // The cameras' motions give a mount once they leave its rotation this certain.
    double motion_sigma_deg = 2;
    // So many that do not contradict a given one bear it out.
    size_t enough_motions = 8;
  } rig = {};

  // Frames of video that get no SIFT.
  struct Flow {
    KltOptions klt = {.window = 15, .levels = 3};
    ResolutionOptions resolution = {};
    size_t points = 300;
    // With fewer inliers, or a lesser share of the points, the frame gets SIFT after all.
    size_t min_inliers = 30;
    double min_inlier_share = 0.5;
    // A weak edge is firm if this share of the points, and `min_inliers`, end within so many sigmas
    // of where it has them. Under a wrong pose, hardly any do.
    double confirming_share = 0.2;
    double max_error = 2.5;
  } flow = {};

  struct Paper {
    PaperFilterOptions filter = {.min_matches = 10};
    // Of every keypoint, in pixels.
    float sigma = 1;
    MatchOptions matching = {.max_ratio = 0.7};
    // Matches are verified in two views, within this many sigmas, and then in three.
    double max_epipolar_error = 1;
    HypothesisOptions verification = {};
  } paper = {};
};

}  // namespace ekfsfm
