#pragma once

#include "sfm/loops/place_index.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// A keyframe that shows a place which the map already holds apart from it.
struct Loop {
  ViewId keyframe = kNone;
  ViewId place = kNone;
  // From the world around `keyframe` to the world around `place`.
  Similarity3 correction;
  // The keyframe's keypoints, and the place's points that they show.
  std::vector<PointMatch> matches;
  // The map is so close already that linking the tracks is enough.
  bool is_slight = false;
};

struct LoopOptions {
  // Also within a segment, not only between two.
  bool within_segment = true;
  // How many of the index's suggestions are tried.
  int candidates = 1;
  std::uint32_t seed = 0;
};

// Verifies the best of the index's suggestions by P3P, by projection, and against the drift that
// the path between could have gathered.
std::optional<Loop> FindLoop(const Map& map, ViewId keyframe, const PlaceIndex& index,
                             const LoopOptions& options);

// Brings the two sides together and merges their points. Of two segments, the later one moves.
void CloseLoop(Map& map, const Loop& loop, const TriangulationOptions& options);

}  // namespace ekfsfm
