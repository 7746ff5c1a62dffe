#pragma once

#include <tuple>

#include "io/results/outcome.h"

// The fields that a packed outcome holds of each struct, in their order. A new one goes last,
// raises the version, and keeps its default where older bytes lack it. No field may leave, move or
// change its type.
namespace ekfsfm::packed {

inline auto Fields(Rigid3& x) { return std::tie(x.rotation.coeffs(), x.translation); }
inline auto Fields(Similarity3& x) { return std::tie(x.scale, x.rotation.coeffs(), x.translation); }
inline auto Fields(GeoPoint& x) { return std::tie(x.latitude, x.longitude, x.height); }
inline auto Fields(Camera& x) {
  return std::tie(x.fx, x.fy, x.cx, x.cy, x.k1, x.k2, x.p1, x.p2, x.k3, x.k4, x.k5, x.k6, x.lens);
}
inline auto Fields(CameraSigma& x) {
  return std::tie(x.fx, x.fy, x.cx, x.cy, x.k1, x.k2, x.k3, x.k4);
}
inline auto Fields(SceneCamera& x) {
  return std::tie(x.camera, x.width, x.height, x.sigma, x.group);
}
inline auto Fields(Shutter& x) { return std::tie(x.kind, x.readout, x.readout_sigma); }
inline auto Fields(PoseEstimate& x) {
  return std::tie(x.time, x.status, x.cam_from_world, x.covariance, x.inliers, x.skipped);
}
inline auto Fields(ScenePoint::Sighting& x) { return std::tie(x.frame, x.pixel); }
inline auto Fields(ScenePoint& x) { return std::tie(x.position, x.colour, x.error, x.track); }
inline auto Fields(World& x) {
  return std::tie(x.in_metres, x.upright, x.georeferenced, x.scale_sigma, x.up_sigma,
                  x.heading_sigma);
}
inline auto Fields(Model& x) {
  return std::tie(x.points, x.frames, x.world, x.point_sigma, x.height_sigma);
}
inline auto Fields(ReconstructedFrame& x) {
  return std::tie(x.time, x.model, x.keyframe, x.reason, x.cam_from_world, x.covariance, x.filtered,
                  x.camera, x.coasted, x.fix_residual, x.fix_is_outlier, x.rig_camera);
}
inline auto Fields(WeakTie& x) { return std::tie(x.kind, x.frame, x.other, x.shared_points); }
inline auto Fields(ImuFit& x) {
  return std::tie(x.refusal, x.cam_from_imu, x.time_offset, x.rotation_sigma, x.translation_sigma,
                  x.time_offset_sigma, x.gyroscope_bias, x.accelerometer_bias,
                  x.unexplained_rotation, x.noise_factor);
}
inline auto Fields(RigMount& x) {
  return std::tie(x.rig_camera, x.camera, x.given, x.cam_from_first, x.rotation_sigma,
                  x.translation_sigma, x.contradicted);
}
inline auto Fields(ControlPoint& x) {
  return std::tie(x.name, x.is_check, x.problem, x.residual, x.marks, x.error, x.wrong_marks);
}
inline auto Fields(Reconstruction& x) {
  return std::tie(x.camera, x.width, x.height, x.frames, x.models, x.failure, x.warnings,
                  x.weak_ties, x.cameras, x.shutter, x.imu, x.rig, x.control);
}
inline auto Fields(StampedPose& x) {
  return std::tie(x.cam_from_world, x.name, x.time, x.index, x.index_source, x.sequence_length);
}
inline auto Fields(FrameError& x) {
  return std::tie(x.estimate, x.truth, x.position, x.rotation_deg, x.paper_rotation_deg,
                  x.paper_translation_percent, x.true_cam_from_world);
}
inline auto Fields(Evaluation& x) {
  return std::tie(x.association, x.alignment, x.truth_from_estimate, x.frames, x.position_rmse,
                  x.rotation_rmse_deg, x.relative_position_rmse, x.relative_rotation_rmse_deg,
                  x.paper_rotation_mean_deg, x.paper_translation_mean_percent, x.path_length,
                  x.straight_path);
}
inline auto Fields(SettingNotes& x) {
  return std::tie(x.preset, x.refine, x.registration, x.opencv_sift, x.seed, x.start_from_truth,
                  x.live);
}
inline auto Fields(SourceNotes& x) {
  return std::tie(x.is_video, x.has_times, x.sequence_length, x.frames_per_second);
}
inline auto Fields(FrameNotes& x) {
  return std::tie(x.name, x.index, x.time, x.problem, x.mapped, x.decode, x.features, x.mapping,
                  x.thumbnail, x.rig_camera);
}
inline auto Fields(MappingStatistics::Seconds& x) {
  return std::tie(x.features, x.start, x.registration, x.triangulation, x.loops, x.refinement,
                  x.sensors);
}
inline auto Fields(MappingStatistics& x) {
  return std::tie(x.assisted, x.restarts, x.relocalisations, x.followed_by_flow, x.loops, x.merges,
                  x.placed_by_pair, x.cuts, x.seconds);
}
inline auto Fields(SensorNotes& x) { return std::tie(x.imu, x.gps, x.origin, x.hints, x.datum); }
inline auto Fields(MapNotes::CaptureNote& x) {
  return std::tie(x.input, x.prefix, x.index_offset, x.time_offset);
}
inline auto Fields(MapNotes& x) {
  return std::tie(x.read, x.of_model, x.captures, x.images, x.saved);
}
inline auto Fields(WorldNotes& x) {
  return std::tie(x.crs, x.control, x.check, x.marker_size, x.up_from);
}
inline auto Fields(DenseSummary& x) {
  return std::tie(x.views, x.points, x.vertices, x.triangles, x.cropped, x.watertight, x.seconds);
}
inline auto Fields(Outcome& x) {
  return std::tie(x.input, x.stride, x.settings, x.source, x.image_folder, x.sources, x.folder,
                  x.camera_source, x.camera_estimated, x.sensor_notes, x.frames, x.reconstruction,
                  x.names, x.statistics, x.passes, x.order_was_found, x.partial, x.warnings,
                  x.estimate, x.evaluation, x.seconds, x.command, x.maps, x.world_notes, x.masks,
                  x.dense);
}

}  // namespace ekfsfm::packed
