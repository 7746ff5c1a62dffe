#pragma once

#include "sfm/graph/match_tracks.h"

namespace ekfsfm {

// Poses from the view graph alone, which no start can mislead.
struct GlobalSolution {
  // With their roles. They point into the map's pairs.
  std::vector<GraphEdge> edges;
  // By view. Each tree of the edges has a world of its own.
  std::vector<Rigid3> cam_from_world = {};
  // Those that gave the positions, which reach across every trusted edge, and the others.
  std::vector<Track> sample = {};
  std::vector<Track> rest = {};
};

// Judges the edges by their cycles, averages the rotations and positions the views. The loops that
// drift can explain are then trusted too, and it solves once more. The map's poses play no part.
GlobalSolution SolveGlobally(const Map& map, std::vector<GraphEdge> edges);

}  // namespace ekfsfm
