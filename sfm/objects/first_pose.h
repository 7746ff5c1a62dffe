#pragma once

#include "pose/single_view/pnp_solver.h"
#include "sfm/objects/mesh.h"

namespace ekfsfm {

// The cam_from_object that a user's 3D-2D pairs give. Throws std::invalid_argument, with the cause,
// if they are too few, collinear, off the mesh, or fit no pose.
Rigid3 PoseFromCorners(std::span<const Correspondence> corners, const Mesh& mesh,
                       const Camera& camera);

}  // namespace ekfsfm
