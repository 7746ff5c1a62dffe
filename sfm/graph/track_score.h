#pragma once

#include "sfm/graph/match_tracks.h"

namespace ekfsfm {

// One measure for any maps of the same views: how much of the view graph's tracks their poses and
// cameras explain. No pose has guided those tracks, and a map's own points play no part.
class TrackScore {
 public:
  // `map` has the keypoints of the tracks.
  TrackScore(const Map& map, std::span<const Track> tracks);

  // From 0 to 1. Every view counts alike, and one in a smaller model a little less.
  [[nodiscard]] double Of(const Map& map) const;

 private:
  std::vector<std::vector<std::pair<ViewId, Keypoint>>> tracks_;
  // By view.
  std::vector<int> sightings_;
};

}  // namespace ekfsfm
