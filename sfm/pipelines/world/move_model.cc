#include "sfm/pipelines/world/move_model.h"

#include <vector>

#include "pose/align_points.h"

namespace ekfsfm {

void MoveModel(Reconstruction& scene, int model, const Similarity3& new_from_old) {
  const auto move = [&](Rigid3& cam_from_world, Matrix6d& covariance) {
    cam_from_world = new_from_old.MoveCamera(cam_from_world);
    covariance = new_from_old.MoveCovariance(covariance);
  };
  for (ReconstructedFrame& frame : scene.frames) {
    if (frame.model != model) continue;
    move(frame.cam_from_world, frame.covariance);
    move(frame.filtered.cam_from_world, frame.filtered.covariance);
  }
  Model& own = scene.models[model];
  for (ScenePoint& point : own.points) point.position = new_from_old * point.position;
  own.point_sigma *= new_from_old.scale;
  // Of another up, only the whole error is known.
  constexpr double kSameUp = 0.999;
  const bool keeps_up =
      own.height_sigma > 0 && (new_from_old.rotation * Eigen::Vector3d::UnitZ()).z() > kSameUp;
  own.height_sigma = keeps_up ? new_from_old.scale * own.height_sigma : own.point_sigma;
  for (RigMount& mount : scene.rig) {
    if (model != 0 || !mount.cam_from_first) continue;
    mount.cam_from_first->translation *= new_from_old.scale;
    mount.translation_sigma *= new_from_old.scale;
  }
}

Similarity3 ChangeOfWorld(const Reconstruction& before, const Reconstruction& after, int model) {
  std::vector<Rigid3> from;
  std::vector<Rigid3> to;
  for (size_t i = 0; i < before.frames.size(); ++i) {
    if (before.frames[i].model != model || after.frames[i].model < 0) continue;
    from.push_back(before.frames[i].cam_from_world);
    to.push_back(after.frames[i].cam_from_world);
  }
  return from.empty() ? Similarity3{} : AlignPoses(from, to);
}

}  // namespace ekfsfm
