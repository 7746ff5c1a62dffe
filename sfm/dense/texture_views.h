#pragma once

#include <functional>
#include <vector>

#include "sfm/dense/depth_map.h"
#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {

// For each triangle, the view to take its texture from, or -1 if none sees it. A view is good if it
// sees the triangle large and has found it at that depth, which it has not behind something that
// moved. Neighbours prefer the same view. `on_view` is called after each, on any thread.
std::vector<int> ChooseTextureViews(const SurfaceMesh& mesh, const Workspace& workspace, int views,
                                    const std::function<void()>& on_view);

}  // namespace ekfsfm
