#pragma once

#include "sfm/graph/turns.h"
#include "sfm/matching/guided_matcher.h"
#include "sfm/matching/place_index.h"
#include "sfm/matching/pose_hypothesis.h"

namespace ekfsfm {

struct LoopOptions {
  PlaceIndexOptions index = {};
  // A candidate needs this many votes, and this share of the best place's.
  int min_votes = 6;
  double min_share_of_top_votes = 1.0 / 7;
  // A keyframe that shares this many points with the new one is connected to it already.
  int connected_points = 15;
  // How many candidates are verified: in a firm map, and in one that has weak edges or is in
  // pieces.
  int candidates = 1;
  int candidates_in_doubt = 3;

  HypothesisOptions hypothesis = {};
  // A place is its keyframe and this many neighbours.
  size_t place_neighbours = 5;
  GuidedOptions matching = {};
  // A wrong loop bends a good map, while a missed merge leaves it in pieces. So a loop needs this
  // many inliers in its pose hypothesis, and more points that both sides hold.
  size_t min_loop_inliers = 20;
  size_t min_loop_points = 30;
  size_t min_merge_points = 12;
  // Both sides must agree on the scene's shape: the upper quartile of the points' depth ratios may
  // be this many times the lower.
  double max_scale_spread = 1.15;
  // Under this median error, in sigmas, the map needs no correction.
  double slight_error = 2;

  // Two ways to merge submaps are the same if they put a keyframe so close.
  PoseTolerance same_merge = {.degrees = 10, .depths = 0.2};

  // The share of the path by which drift may have moved the camera. Errors compound, so it grows
  // with each keyframe.
  double drift = 0.02;
  double drift_per_keyframe = 0.001;
  double max_drift = 0.25;
  // The turn in radians, and the logarithm of the scale, may be these multiples of that share.
  double turn_per_drift = 3;
  double scale_per_drift = 5;

  // The sides agree only roughly until they are adjusted together. So their points are fused from
  // further away, and with this multiple of the usual error.
  GuidedOptions fusion = {.extra_radius = 6};
  double fusion_error_factor = 2;
};

}  // namespace ekfsfm
