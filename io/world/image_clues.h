#pragma once

#include <span>
#include <vector>

#include "ekfsfm/sfm/reconstruction.h"
#include "io/frames/revisit.h"
#include "sfm/backend/upright/upright.h"
#include "sfm/scene/survey.h"

namespace ekfsfm {

// What a second reading of a finished run's frames finds in them.

class Map;

// In the keyframes. `view_of` is by frame.
std::vector<Marker> FindMarkers(const FrameOrigins& origins, const Map& map,
                                std::span<const ViewId> view_of);

// Without `origins`, or for frames that cannot be read, there are no lines.
UprightClues FindUprightClues(const FrameOrigins* origins, const Reconstruction& scene, int model);

}  // namespace ekfsfm
