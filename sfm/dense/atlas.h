#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "sfm/dense/depth_map.h"
#include "sfm/dense/surface_mesh.h"

namespace ekfsfm {

// The texture of a mesh: pieces of its views' pictures, side by side in one image.
struct Atlas {
  // Connected triangles that have one view, or one triangle that has none.
  struct Chart {
    int view = -1;
    std::vector<int> triangles = {};
    // With a margin, in the view's picture and in the atlas.
    cv::Rect source = {};
    cv::Rect place = {};
  };

  // A vertex as one chart has it.
  struct Corner {
    std::uint32_t vertex = 0;
    int chart = 0;
    Eigen::Vector2f texel = Eigen::Vector2f::Zero();
  };

  // `views` are by triangle. The pictures shrink if they would not fit into `max_side`.
  Atlas(const SurfaceMesh& mesh, std::span<const int> views, const Workspace& workspace,
        int max_side);

  std::vector<Chart> charts;
  std::vector<Corner> corners;
  // The mesh's own, as indices of corners.
  std::vector<Triangle> triangles;
  // BGR. The charts without a view are black.
  cv::Mat3b image;
};

}  // namespace ekfsfm
