#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

struct TurnOptions {
  // The pace on each side is that of up to so many steps, and it takes at least so many.
  size_t max_pace_steps = 12;
  size_t min_pace_steps = 4;
  // How much the pace and the scene's depth may differ across a turn, in their logarithms.
  double pace_sigma = 0.3;
  double depth_sigma = 0.7;
};

// Keyframes in a row between which the camera only turned, until it saw nothing that it had seen.
struct BlindTurn {
  ViewId first = kNone;
  ViewId last = kNone;
  // Points with depth that are seen on both sides.
  int carrying_points = 0;
};

// Only those with travel before and after.
std::vector<BlindTurn> FindBlindTurns(const Map& map, int submap);

// About the turn's camera, so that what is seen from there stays as it is.
Similarity3 ScalingAt(const Map& map, const BlindTurn& turn, double factor);
// Applies that to the views from the turn on, and to their points.
void ScaleAfter(Map& map, const BlindTurn& turn, double factor);

// The images leave the scale after such a turn open, and the map has assumed that the scene is as
// deep as before. In video, this weighs that against the camera's going on at much the same pace.
void KeepPaceAcrossTurns(Map& map, int submap, const TurnOptions& options);

}  // namespace ekfsfm
