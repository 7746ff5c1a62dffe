#pragma once

#include <cstddef>

namespace ekfsfm {

struct PanoramaOptions {
  // A panorama has so many keyframes. Their centres spread by at most this share of the scene's
  // depth, and their axes by this many times as much.
  size_t min_keyframes = 8;
  double max_spread = 0.25;
  double min_turn_per_spread = 2;

  // So many of a pair's matches must lie within this angle of one rotation, and that rotation
  // within this angle of the map's.
  size_t min_matches = 15;
  double max_parallax_deg = 8;
  double max_drift_deg = 25;

  // All overlap, so the cost grows with their cube. So many are solved together, and the others are
  // then fitted to the points.
  size_t max_solved_keyframes = 80;

  // The shutter is taken to roll only if that lowers the cost by this share. Skews that fit nothing
  // but noise gain about a hundredth.
  double min_gain_of_skews = 0.05;
  bool may_roll = true;
};

}  // namespace ekfsfm
