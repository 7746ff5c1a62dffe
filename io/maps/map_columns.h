#pragma once

#include "sfm/saved/stored_map.h"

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
  View& view;
  Rigid3 cam_from_world = {};
  // East, north, up and the two sigmas.
  std::optional<Eigen::Matrix<double, 5, 1>> fix = {};
  std::optional<double> fix_time = {};
  bool fix_is_stray = false;
};

void Of(StoredMap& x, auto& column) {
  column("sift", Code{x.sift, SiftKind::kOpenCv});
  column("shutter", Code{x.map.shutter.kind, Shutter::Kind::kRolling});
  column("readout", x.map.shutter.readout);
  column("readout_sigma", x.map.shutter.readout_sigma);
  column("origin", x.provenance.origin);
  column("p3p_assisted", x.statistics.assisted);
  column("filter_restarts", x.statistics.restarts);
  column("relocalisations", x.statistics.relocalisations);
  column("loops", x.statistics.loops);
  column("joins", x.statistics.joins);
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
}

void Of(ViewRow& row, auto& column) {
  View& x = row.view;
  column("model", Id{x.segment});
  column("keyframe", x.keyframe);
  column("cam_from_world", row.cam_from_world);
  column("covariance", x.covariance);
  column("camera", x.framing.group);
  column("width", x.framing.size.x());
  column("height", x.framing.size.y());
  column("zoom", x.framing.zoom);
  column("zoom_sigma", x.zoom_sigma);
  column("depth", x.depth);
  column("clock", x.time);
  column("position", Id{x.position});
  column("previous", Id{x.before});
  column("reordered", x.is_reordered);
  column("parent", Id{x.parent});
  column("placed_from", Id{x.placed_from});
  column("tie", Code{x.tie, Tie::kStart});
  column("place", x.is_place);
  column("thinned", x.is_thinned);
  column("withdrawn", x.withdrawn);
  column("coasted", x.coasted);
  column("sweep", x.sweep);
  column("velocity", x.velocity);
  column("sweep_fixed", x.is_sweep_fitted);
  column("filter_status", Code{x.filtered.status, PoseStatus::kRestarted});
  column("filter_cam_from_world", x.filtered.cam_from_world);
  column("filter_covariance", x.filtered.covariance);
  column("filter_inliers", x.filtered.inliers);
  column("filter_skipped", x.filtered.skipped);
  column("fix", row.fix);
  column("fix_time", row.fix_time);
  column("fix_stray", row.fix_is_stray);
  column("followed_from", Id{x.followed_from});
  column("followed_to", Id{x.followed_to});
  column("arrivals", x.arrivals);
  column("keypoints", x.features.keypoints);
  column("points", x.point_of);
  column("descriptors", x.features.descriptors);
}

void Of(MapPoint& x, auto& column) {
  column("triangulated", x.triangulated);
  column("position", x.position);
  column("covariance", x.covariance);
  column("assumed_distance", x.assumed_distance);
  column("track", x.track);
}

}  // namespace ekfsfm::columns
