#include "io/poses/nerfstudio.h"

#include <set>

#include "io/colmap/colmap_reader.h"
#include "io/poses/pose_matrix.h"
#include "io/text/entries.h"
#include "pose/lens/lens_parameters.h"

namespace ekfsfm {
namespace {

// The format has no rational distortion, so it gets the polynomial that is closest over the image.
Camera WithoutDivisor(const SceneCamera& given) {
  Camera radial = given.camera;
  if (radial.IsWide() || (radial.k4 == 0 && radial.k5 == 0 && radial.k6 == 0)) return radial;
  radial.p1 = radial.p2 = 0;
  Camera closest =
      WithOtherLens(radial, Lens::kPinhole, std::hypot(given.width, given.height) / 2, 3);
  closest.p1 = given.camera.p1;
  closest.p2 = given.camera.p2;
  return closest;
}

Json IntrinsicsOf(const SceneCamera& given) {
  const Camera camera = WithoutDivisor(given);
  // Its pixel centres are COLMAP's.
  Json json = {{"camera_model", "OPENCV"},
               {"w", given.width},
               {"h", given.height},
               {"fl_x", camera.fx},
               {"fl_y", camera.fy},
               {"cx", camera.cx + kColmapPixelOffset},
               {"cy", camera.cy + kColmapPixelOffset},
               {"k1", camera.k1},
               {"k2", camera.k2},
               {"k3", camera.k3},
               {"p1", camera.p1},
               {"p2", camera.p2}};
  if (camera.lens == Lens::kFisheye)
    json.update({{"camera_model", "OPENCV_FISHEYE"}, {"k4", camera.k4}});
  // Its focal lengths are then the pixels in half a turn.
  if (camera.lens == Lens::kEquirectangular)
    json.update({{"camera_model", "EQUIRECTANGULAR"},
                 {"fl_x", given.width / 2.0},
                 {"fl_y", 1.0 * given.height}});
  return json;
}

}  // namespace

std::string FormatNerfstudio(const Reconstruction& reconstruction,
                             std::span<const std::string> images) {
  std::vector<Json> intrinsics(reconstruction.cameras.size());
  std::transform(reconstruction.cameras.begin(), reconstruction.cameras.end(), intrinsics.begin(),
                 IntrinsicsOf);
  std::set<int> used;
  Json frames = Json::array();
  for (size_t i = 0; i < reconstruction.frames.size(); ++i) {
    if (!IsFitForTraining(reconstruction.frames[i])) continue;
    const auto [rotation, centre] = reconstruction.frames[i].cam_from_world.Inverse();
    const Eigen::Matrix3d axes = rotation.toRotationMatrix();
    Json matrix = Json::array();
    for (int row = 0; row < 3; ++row)
      matrix.push_back({axes(row, 0), -axes(row, 1), -axes(row, 2), centre[row]});
    matrix.push_back({0.0, 0.0, 0.0, 1.0});
    frames.push_back(
        {{"file_path", images[i]}, {"transform_matrix", matrix}, {"colmap_im_id", i + 1}});
    frames.back().update(intrinsics[reconstruction.frames[i].camera]);
    used.insert(reconstruction.frames[i].camera);
  }
  // What stands at the top overrides the frames' own.
  Json document = intrinsics[*used.begin()];
  if (used.size() > 1) document = Json::object({{"camera_model", document["camera_model"]}});
  document.update({{"ply_file_path", "points.ply"}, {"frames", frames}});
  return FormatJson(document);
}

Trajectory PosesFromNerfstudio(const Json& document, const Path& path) {
  if (!document.contains("frames") || !document["frames"].is_array())
    throw FileError(path, "it has no list of frames, as a transforms.json does");
  const Rigid3 ours_from_theirs{Eigen::Quaterniond(0, 1, 0, 0), Eigen::Vector3d::Zero()};
  Trajectory poses;
  for (const Json& frame : document["frames"]) {
    if (!frame.contains("file_path") || !frame["file_path"].is_string())
      throw FileError(path, "frame " + std::to_string(poses.size()) + " has no file_path");
    const std::string name = frame["file_path"];
    std::optional<Rigid3> world_from_cam;
    for (const Entry& entry : EntriesOf(frame)) {
      if (entry.Title() == "transform_matrix")
        world_from_cam = RigidFromMatrix(entry.Numbers(path));
    }
    if (!world_from_cam)
      throw FileError(path, "the transform_matrix of " + name + ": " + kNotRigid);
    poses.push_back({ours_from_theirs * world_from_cam->Inverse(), name});
  }
  return poses;
}

}  // namespace ekfsfm
