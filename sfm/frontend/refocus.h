#pragma once

#include "sfm/frontend/map_matcher.h"

namespace ekfsfm {

// The matcher's rough pose. An unknown camera is given another focal length, if only that fits.
std::optional<Registration> RefocusForRoughPose(Map& map, const MapMatcher& matcher,
                                                const ViewPrior& prior, ViewFilter& filter);

}  // namespace ekfsfm
