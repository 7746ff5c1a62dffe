#pragma once

#include <cstddef>

#include "sfm/matching/place_index.h"

namespace ekfsfm {

struct LocalisationOptions {
  // The frames need not lie on the map's path, so the index holds more than for loops, and more of
  // its suggestions are verified.
  PlaceIndexOptions index = {.features = 1000, .max_hamming_distance = 24};
  size_t places = 6;
  // Tracks are complete, so the points of fewer neighbours are matched by projection.
  size_t local_keyframes = 4;
  // A pose is confronted with so many keyframes: those that see most of its points.
  size_t witnesses = 2;
  // A view continues the way if the last one's keyframe sees this share as many of its points as
  // any keyframe does.
  double min_share_next_door = 0.25;
  // A relocalisation needs this many times the inliers of any other place not contradicted.
  double min_lead = 3;

  // SIFT makes no points here, and only renews those that KLT follows. So it is needed once in so
  // many of the steps between keyframes, unless one frame covers this much of a step.
  double steps_per_sift = 2;
  double max_steps_to_follow = 0.7;
  // The points are settled, so fewer will do for KLT, and for a frame's quick features.
  size_t followed_points = 100;
  size_t min_quick_inliers = 80;

  struct UnknownCamera {
    // A first guess must fit this many matches to one keyframe, and this share of them.
    size_t min_inliers = 20;
    double min_inlier_share = 0.4;
    // It is fitted to so many views, with so many points each, whenever their count has grown by
    // this factor.
    size_t views = 40;
    size_t points_per_view = 400;
    double growth = 1.5;
    // A further parameter must lower the cost by this share, and a fisheye or a rolling shutter by
    // this one.
    double min_gain = 0.01;
    double min_gain_of_kind = 0.05;
  } camera = {};
};

}  // namespace ekfsfm
