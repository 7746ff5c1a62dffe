#pragma once

#include "sfm/backend/panorama/panorama_options.h"
#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/optim/bundle.h"

namespace ekfsfm {

// Whether the camera turned much and travelled little.
bool IsPanorama(const Map& map, std::span<const ViewId> keyframes, const PanoramaOptions& options);

// With little parallax, a scene's mirror image fits almost as well, a rolling shutter passes for
// depth, and guided matching confirms whichever came first. So this solves the keyframes of a
// submap afresh from unguided matches: as turns about one point, and then with ever more freedom
// of depth. The better of that and the map's own solution is kept. `camera` says only whether the
// cameras are refined.
void SolvePanorama(Map& map, std::span<const ViewId> keyframes, const BundleOptions& camera,
                   const PanoramaOptions& options, const TriangulationOptions& triangulation);

// Gives the views their poses, and their skews if the shutter rolls. The views come as mapped and
// the points without positions. `depth` is the scene's typical one, which sets the scale.
Bundle SolveAsTurns(const Bundle& all, double depth, const BundleOptions& camera,
                    const PanoramaOptions& options);

}  // namespace ekfsfm
