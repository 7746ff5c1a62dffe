#pragma once

#include "sfm/graph/cycles.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

using Track = std::vector<Observation>;

// The inliers of the trusted edges, chained. The strongest edge comes first, and a match that would
// bring a track to one view twice is left out.
class MatchTracks {
 public:
  MatchTracks(const Map& map, std::span<const GraphEdge> edges);

  // Some are empty.
  [[nodiscard]] const std::vector<Track>& All() const { return tracks_; }
  // Or kNone.
  [[nodiscard]] int TrackOf(ViewId view, int keypoint) const { return track_of_[view][keypoint]; }

 private:
  void Join(const Observation& one, const Observation& other);

  std::vector<Track> tracks_;
  std::vector<std::vector<int>> track_of_;
};

}  // namespace ekfsfm
