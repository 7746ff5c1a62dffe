#pragma once

#include "sfm/backend/panorama/panorama_options.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

// Two keyframes, and matches between them that no pose has guided, or else the map's own.
struct Overlap {
  ViewId first = kNone;
  ViewId second = kNone;
  std::vector<Match> matches = {};
  bool is_unguided = false;
};

// Among keyframes that are all taken from about one place.
std::vector<Overlap> FindOverlaps(const Map& map, std::span<const ViewId> keyframes,
                                  const PanoramaOptions& options);

// Chains the matches. A chain that comes to one view twice has a wrong match, and is left out.
std::vector<std::vector<Observation>> ChainTracks(std::span<const Overlap> overlaps);

}  // namespace ekfsfm
