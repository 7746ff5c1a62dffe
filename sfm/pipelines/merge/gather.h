#pragma once

#include "sfm/pipelines/mapping_options.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// Several maps as one, in which each frame appears once.
struct GatheredMaps {
  StoredMap stored;
  // By view: which of the maps it came from.
  std::vector<int> part_of;
  // For each of the maps, where each of its frames is among those of `stored`.
  std::vector<std::vector<int>> frames_of;
};

// Only maps that have frames in common are merged here. The GPS fixes must have one origin.
GatheredMaps Gather(std::vector<StoredMap> parts, const MappingOptions& options);

// Gives one camera to the views that were taken with the same: those whose given cameras are
// equal, and those of one capture whose estimates agree. Whether that changed any view's camera.
bool ShareCameras(StoredMap& stored, const CalibrationOptions& options);

}  // namespace ekfsfm
