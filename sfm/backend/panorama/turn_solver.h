#pragma once

#include "sfm/backend/panorama/panorama_options.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {

// Gives the views their poses, and their skews if the shutter rolls. The views come as mapped and
// the points without positions. `depth` is the scene's typical one, which sets the scale.
Bundle SolveAsTurns(const Bundle& all, double depth, const BundleOptions& camera,
                    const PanoramaOptions& options);

}  // namespace ekfsfm
