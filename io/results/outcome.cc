#include "io/results/outcome.h"

namespace ekfsfm {

Trajectory Outcome::PosesOf(int model, int first) const {
  Trajectory poses;
  for (const FrameNotes& record : frames) {
    if (record.mapped < first || record.rig_camera != 0) continue;
    const ReconstructedFrame& frame = reconstruction.frames[record.mapped];
    if (frame.model == model)
      poses.push_back(source.Stamp(record.name, record.index, record.time, frame.cam_from_world));
  }
  return poses;
}

bool Outcome::HasImageFiles() const {
  return maps.images.empty() ? !source.is_video : std::ranges::none_of(maps.images, &Path::empty);
}

FrameOrigins Outcome::Origins() const {
  return {source.is_video ? input : image_folder, source.is_video, names, maps.images};
}

std::optional<GeoPoint> Outcome::Origin() const {
  const std::vector<Model>& models = reconstruction.models;
  if (std::ranges::none_of(models, [](const Model& model) { return model.world.georeferenced; }))
    return std::nullopt;
  return sensor_notes.origin;
}

PoseEstimate FinalEstimate(const ReconstructedFrame& frame) {
  PoseEstimate estimate = frame.filtered;
  estimate.cam_from_world = frame.cam_from_world;
  estimate.covariance = frame.covariance;
  return estimate;
}

}  // namespace ekfsfm
