#pragma once

#include "sfm/pipelines/pipeline.h"
#include "sfm/scene/stored_map.h"

// The maps must have the same kind of features, and their GPS fixes one origin.
namespace ekfsfm {

struct MergedMaps {
  // Its frames are those of `stored` that could be read.
  Reconstruction result;
  // Without its map, unless that was to be kept.
  StoredMap stored;
  // For each of the maps, its frames among those of `stored`.
  std::vector<std::vector<int>> frames_of;
  MappingStatistics statistics;
};

// Merges maps by the frames that they have in common, and by the places that they both show. Then
// everything is audited and adjusted, as at the end of any run.
MergedMaps MergeMaps(std::vector<StoredMap> parts, std::uint32_t seed, bool keeps_map,
                     const OnStep& on_step = {});

// A step on the way: merges chunks of one capture where they overlap, and closes the loops between
// them. What only looks alike is left for MergeMaps(), which has all the evidence.
StoredMap MergeParts(std::vector<StoredMap> parts, std::uint32_t seed);

// Thins a chunk as a long capture would be, of which it is this share. So many frames at each end
// stay whole, for its neighbours.
void ThinChunk(StoredMap& chunk, double share, int whole_ends);

}  // namespace ekfsfm
