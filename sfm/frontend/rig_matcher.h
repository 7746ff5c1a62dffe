#pragma once

#include "sfm/frontend/keyframe_policy.h"
#include "sfm/frontend/registration_options.h"

namespace ekfsfm {

// Given where one view of an instant roughly is, which is the hint of its `matches`, adds those of
// the rig's other cameras by projection.
void MatchOtherCameras(const Map& map, ViewId view, const KeyframePolicy& steps,
                       const RegistrationOptions& options, ViewMatches& matches);

}  // namespace ekfsfm
