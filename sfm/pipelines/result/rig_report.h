#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// For a result that has the map's frames and cameras: gives it the mounts, and the companions what
// follows from their leads.
void ExportRig(const Map& map, Reconstruction& result);

// For one that has its worlds too.
void WarnOfRig(Reconstruction& result);

}  // namespace ekfsfm
