#pragma once

#include "sfm/backend/calibration/calibration_options.h"
#include "sfm/backend/panorama/panorama_options.h"
#include "sfm/graph/turns.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {

struct RefinementOptions {
  // Bundle adjustment and loop closure.
  bool enabled = true;
  // The camera is unknown, and refined whenever a whole submap is.
  bool estimate_camera = false;
  CalibrationOptions calibration = {};

  // A filter keeps the error of its start. So a submap is adjusted whole until it has more
  // keyframes than this, even if refinement is not enabled.
  size_t start_keyframes = 8;
  // With an unknown camera, it is again whenever it has grown by this factor. That keeps the total
  // linear in the sequence's length.
  double calibration_growth = 4.0 / 3;
  // With a known camera, the shutter is looked at with so many keyframes, twice as many, and so on
  // up to the second number. The end of the run looks once more.
  size_t first_shutter_review = 12;
  size_t last_shutter_review = 100;
  // A camera that comes later is refined with its first few keyframes.
  int young_camera_keyframes = 3;
  // Otherwise a new keyframe is adjusted with this many neighbours.
  size_t window = 5;
  BundleOptions local = {.max_iterations = 2, .tolerance = 0.02};
  // In live use, a submap with more keyframes than this is not adjusted whole before the end. A
  // keyframe that closes a loop in it is adjusted with so many neighbours.
  size_t max_whole_when_live = 40;
  size_t loop_window_when_live = 15;
  // Before the last adjustment, poses need only guide the matching. So they are adjusted on about
  // this many of the points that two neighbours share, unless the camera is too.
  size_t points_per_pair = 120;
  size_t max_frames_to_sample = 200;
  double whole_tolerance = 3e-3;
  // A keyframe with fewer points would make the system singular, and is held.
  int min_points_of_view = 6;

  TurnOptions turns = {};
  PanoramaOptions panorama = {};

  // For the end of a run.
  struct Polish {
    // Each keyframe is searched once more for the points of this many neighbours.
    size_t neighbours = 8;
    GuidedOptions matching = {.extra_radius = 2, .max_distance = 0.4};
    // The loss's scale and the largest error are multiples of the median error that the data show,
    // which counts as at least `min_median_error` sigmas.
    double loss_per_median = 2;
    double max_error_per_median = 8;
    double min_median_error = 0.02;
    double tolerance = 1e-3;
    // Far points barely constrain position, yet pass every flaw of the calibration on as drift. So
    // full weight takes this parallax, or in a capture that has little anywhere, this quantile's.
    double full_weight_parallax_deg = 10;
    double full_weight_quantile = 0.85;
  } polish = {};
};

}  // namespace ekfsfm
