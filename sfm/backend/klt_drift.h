#pragma once

#include "sfm/scene/map.h"

namespace ekfsfm {

// KLT follows the spot on which the source's keypoint fell, which is beside the point by that
// keypoint's error, and slides off it as the view changes. Whole surfaces slide the same way, so a
// frame between cannot tell that from its own motion. The views at both ends can. This takes both
// errors out of what the follower sees, and weighs each point by how far it slid.
void RemoveSlides(const Map& map, ViewId follower, std::vector<Correspondence>& seen);

}  // namespace ekfsfm
