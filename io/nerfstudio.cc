#include "io/nerfstudio.h"

#include "io/colmap_reader.h"
#include "io/json.h"

namespace ekfsfm {

std::string FormatNerfstudio(const Reconstruction& reconstruction,
                             std::span<const std::string> images) {
  Json frames = Json::array();
  for (size_t i = 0; i < reconstruction.frames.size(); ++i) {
    if (reconstruction.frames[i].model != 0) continue;
    const auto [rotation, centre] = reconstruction.frames[i].cam_from_world.Inverse();
    const Eigen::Matrix3d axes = rotation.toRotationMatrix();
    Json matrix = Json::array();
    for (int row = 0; row < 3; ++row)
      matrix.push_back({axes(row, 0), -axes(row, 1), -axes(row, 2), centre[row]});
    matrix.push_back({0.0, 0.0, 0.0, 1.0});
    frames.push_back(
        {{"file_path", images[i]}, {"transform_matrix", matrix}, {"colmap_im_id", i + 1}});
  }
  // Its pixel centres are COLMAP's.
  const Camera& camera = reconstruction.camera;
  return FormatJson({{"camera_model", "OPENCV"},
                     {"w", reconstruction.width},
                     {"h", reconstruction.height},
                     {"fl_x", camera.fx},
                     {"fl_y", camera.fy},
                     {"cx", camera.cx + kColmapPixelOffset},
                     {"cy", camera.cy + kColmapPixelOffset},
                     {"k1", camera.k1},
                     {"k2", camera.k2},
                     {"k3", camera.k3},
                     {"p1", camera.p1},
                     {"p2", camera.p2},
                     {"ply_file_path", "points.ply"},
                     {"frames", frames}});
}

}  // namespace ekfsfm
