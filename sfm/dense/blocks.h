#pragma once

#include <optional>
#include <span>
#include <vector>

#include "sfm/dense/brick.h"
#include "sfm/dense/fusion.h"
#include "sfm/dense/orbit.h"

namespace ekfsfm {

// That which suits a typical sample of a depth map. `views` have been stored.
float UsualVoxelSize(const Workspace& workspace, int views);

// Those that the surface near these points can lie in, sorted.
std::vector<Brick> BricksAround(std::span<const DensePoint> points, float unit);

// Cuts all the views' bricks into blocks that can each be meshed alone, and stores what that needs.
// The blocks share out `triangles`. Returns their number.
int PlanBlocks(const Workspace& workspace, std::span<const DenseCamera> cameras,
               const std::optional<Orbit>& orbit, size_t triangles);

}  // namespace ekfsfm
