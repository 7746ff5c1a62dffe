#pragma once

#include "sfm/scene/stored_map.h"

// The columns of a map's tables, which docs/formats.md describes. Each function calls
// `column(name, value)` for every one, to write, read or name it. No column may leave or change its
// meaning without a new version, and a way to read the old one.
namespace ekfsfm::columns {

// Stored as its number, which must be no greater than `last`.
template <typename Enum>
struct Code {
  Enum& value;
  Enum last;
};
template <typename Enum>
Code(Enum&, Enum) -> Code<Enum>;

// NULL for kNone.
struct Id {
  int& value;
};

// A view, with those of its values that a column cannot refer to.
struct ViewRow {
  Frame& frame;
  Image& image;
  Tracking& tracking;
  // East, north, up and the two sigmas.
  std::optional<Eigen::Matrix<double, 5, 1>> fix = {};
  std::optional<double> fix_time = {};
  bool fix_is_stray = false;
};

// All that a map has only one of.
struct MapRow {
  StoredMap& stored;
  Shutter& shutter;
};

void Of(MapRow& row, auto& column) {
  StoredMap& x = row.stored;
  column("sift", Code{x.sift, SiftKind::kOpenCv});
  column("shutter", Code{row.shutter.kind, Shutter::Kind::kRolling});
  column("readout", row.shutter.readout);
  column("readout_sigma", row.shutter.readout_sigma);
  column("origin", x.provenance.origin);
  column("p3p_assisted", x.statistics.assisted);
  column("filter_restarts", x.statistics.restarts);
  column("relocalisations", x.statistics.relocalisations);
  column("loops", x.statistics.loops);
  column("joins", x.statistics.merges);
  column("placed_by_pair", x.statistics.placed_by_pair);
  column("cuts", x.statistics.cuts);
}

void Of(World& x, auto& column) {
  column("in_metres", x.in_metres);
  column("upright", x.upright);
  column("georeferenced", x.georeferenced);
  column("scale_sigma", x.scale_sigma);
  column("up_sigma", x.up_sigma);
  column("heading_sigma", x.heading_sigma);
}

void Of(MappedCapture& x, auto& column) {
  column("input", x.input);
  column("folder", x.folder);
  column("is_video", x.is_video);
  column("has_times", x.has_times);
  column("sequence_length", x.sequence_length);
  column("stride", x.stride);
  column("camera_source", x.camera_source);
  column("gps_source", x.gps_source);
  column("warnings", x.warnings);
}

void Of(MappedFrame& x, auto& column) {
  column("capture", x.capture);
  column("name", x.name);
  column("number", x.index);
  column("time", x.time);
  column("fingerprint", x.fingerprint);
  column("view", Id{x.view});
  column("problem", x.problem);
  if (column.version < 2) return;
  column("rig_camera", x.camera);
  column("file", x.file);
}

void Of(CameraGroup& x, auto& column) {
  column("lens", Code{x.camera.lens, Lens::kEquirectangular});
  column("width", x.size.x());
  column("height", x.size.y());
  column("intrinsics", x.camera);
  column("free", x.free);
  column("sigma", x.sigma);
  column("prior", x.prior);
  column("prior_information", x.information);
  column("zooms", x.zooms);
  column("device", x.tag.device);
  column("tagged_focal_length", x.tag.focal_length);
  if (column.version < 2) return;
  column("body", x.tag.body);
  column("shifts", x.shifts);
  Mount mount = x.mount.value_or(Mount{.camera = kNone});
  column("rig_camera", Id{mount.camera});
  column("cam_from_first", mount.cam_from_first);
  column("given_cam_from_first", mount.given);
  column("mount_found", mount.is_found);
  column("mount_contradicted", mount.is_contradicted);
  column("mount_turn_sigma", mount.turn_sigma);
  column("mount_centre_sigma", mount.centre_sigma);
  // Only reading may write to it.
  if (mount.camera != kNone && !x.mount) x.mount = mount;
}

void Of(ViewRow& row, auto& column) {
  column("model", Id{row.frame.submap});
  column("keyframe", row.frame.keyframe);
  column("cam_from_world", row.frame.rig_from_world);
  column("covariance", row.frame.uncertainty.covariance);
  column("camera", row.image.framing.group);
  column("width", row.image.framing.size.x());
  column("height", row.image.framing.size.y());
  column("zoom", row.image.framing.zoom);
  column("zoom_sigma", row.image.zoom_sigma);
  column("depth", row.image.depth);
  column("clock", row.frame.time);
  column("position", Id{row.frame.order.position});
  column("previous", Id{row.frame.order.before});
  column("reordered", row.frame.order.is_reordered);
  column("parent", Id{row.frame.parent});
  column("placed_from", Id{row.frame.edge.from});
  column("tie", Code{row.frame.edge.kind, EdgeKind::kStart});
  column("place", row.image.is_place);
  column("thinned", row.image.is_thinned);
  column("withdrawn", row.frame.withdrawn);
  column("coasted", row.frame.coasted);
  column("sweep", row.image.shutter_motion);
  column("velocity", row.image.velocity);
  column("sweep_fixed", row.image.is_motion_fitted);
  column("filter_status", Code{row.tracking.filtered.status, PoseStatus::kRestarted});
  column("filter_cam_from_world", row.tracking.filtered.cam_from_world);
  column("filter_covariance", row.tracking.filtered.covariance);
  column("filter_inliers", row.tracking.filtered.inliers);
  column("filter_skipped", row.tracking.filtered.skipped);
  column("fix", row.fix);
  column("fix_time", row.fix_time);
  column("fix_stray", row.fix_is_stray);
  column("followed_from", Id{row.tracking.followed_from});
  column("followed_to", Id{row.tracking.followed_to});
  column("arrivals", row.tracking.arrivals);
  column("keypoints", row.image.features.keypoints);
  column("points", row.image.point_of);
  column("descriptors", row.image.features.descriptors);
  if (column.version < 2) return;
  column("shift", row.image.framing.shift);
  column("shift_sigma", row.image.shift_sigma);
  column("first_of_instant", Id{row.frame.lead});
  column("lag", row.frame.lag);
  column("rig_scale", row.frame.rig_scale.value);
  column("rig_scale_known", row.frame.rig_scale.is_known);
}

void Of(MapPoint& x, auto& column) {
  column("triangulated", x.triangulated);
  column("position", x.position);
  column("covariance", x.covariance);
  column("assumed_distance", x.assumed_distance);
  column("track", x.track);
}

void Of(ViewPair& x, auto& column) {
  column("first", Id{x.first});
  column("second", Id{x.second});
  column("source", Code{x.source, PairSource::kLoop});
  column("features", x.features);
  column("matches", x.matches);
  column("geometry", Code{x.geometry.model, PairModel::kRotation});
  column("inliers", x.geometry.inliers);
  column("second_from_first", x.geometry.second_from_first);
  column("covariance", x.geometry.covariance);
  column("twin", x.geometry.twin);
}

}  // namespace ekfsfm::columns
