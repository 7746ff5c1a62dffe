#include "io/base/file.h"
#include "io/report/summary.h"
#include "io/results/run_summary.h"
#include "io/sensors/local_frame.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

Json RigidToJson(const Rigid3& transform) {
  const Eigen::Quaterniond& rotation = transform.rotation;
  return {{"rotation_xyzw", {rotation.x(), rotation.y(), rotation.z(), rotation.w()}},
          {"translation", VectorToJson(transform.translation)}};
}

Json MountToJson(const RigMount& mount) {
  Json json = {{"rig_camera", mount.rig_camera},
               {"camera", mount.camera},
               {"contradicted", mount.contradicted}};
  if (mount.given) json["given"] = RigidToJson(*mount.given);
  if (mount.cam_from_first)
    json.update({{"cam_from_first", RigidToJson(*mount.cam_from_first)},
                 {"rotation_sigma_deg", Degrees(mount.rotation_sigma)},
                 {"translation_sigma", mount.translation_sigma}});
  return json;
}

Json ImuToJson(const ImuFit& fit, const Path& source) {
  Json json = {{"source", source.string()}, {"used", fit.refusal.empty()}};
  if (!fit.refusal.empty()) {
    json["reason"] = fit.refusal;
    return json;
  }
  json.update({{"cam_from_imu", RigidToJson(fit.cam_from_imu)},
               {"rotation_sigma_deg", Degrees(fit.rotation_sigma)},
               {"translation_sigma", fit.translation_sigma},
               {"time_offset", fit.time_offset},
               {"time_offset_sigma", fit.time_offset_sigma},
               {"gyroscope_bias", VectorToJson(fit.gyroscope_bias)},
               {"accelerometer_bias", VectorToJson(fit.accelerometer_bias)},
               {"unexplained_rotation", fit.unexplained_rotation},
               {"noise_factor", fit.noise_factor}});
  return json;
}

Json GpsToJson(const Outcome& outcome, const Path& source) {
  const std::optional<GeoPoint> origin = outcome.Origin();
  // Control points may have placed the models without it.
  const bool is_used = origin && (outcome.reconstruction.control.empty() ||
                                  std::ranges::any_of(outcome.reconstruction.frames,
                                                      [](const ReconstructedFrame& frame) {
                                                        return frame.fix_residual.has_value();
                                                      }));
  Json json = {{"source", source.string()}, {"used", is_used}};
  if (!origin || !is_used) return json;
  std::vector<double> lengths;
  Eigen::Vector3d squares = Eigen::Vector3d::Zero();
  int outliers = 0;
  for (const ReconstructedFrame& frame : outcome.reconstruction.frames) {
    if (!frame.fix_residual) continue;
    lengths.push_back(frame.fix_residual->norm());
    if (frame.fix_is_outlier) {
      ++outliers;
    } else {
      squares += frame.fix_residual->cwiseAbs2();
    }
  }
  squares /= std::max(1.0, static_cast<double>(lengths.size()) - outliers);
  json.update(GeoreferenceToJson({*origin, outcome.sensor_notes.datum}));
  json.update({{"fixes", lengths.size()},
               {"outliers", outliers},
               {"residuals",
                {{"horizontal_rms", std::sqrt(squares.head<2>().sum())},
                 {"vertical_rms", std::sqrt(squares.z())},
                 {"median", Median(lengths)},
                 {"max", Quantile(lengths, 1)}}}});
  return json;
}

}  // namespace

void AddFixResidual(const ReconstructedFrame& frame, Json& json) {
  if (frame.fix_residual)
    json.update({{"gps_residual", VectorToJson(*frame.fix_residual)},
                 {"gps_outlier", frame.fix_is_outlier}});
}

void AddSensors(const Outcome& outcome, Json& summary) {
  const SensorNotes& sensors = outcome.sensor_notes;
  for (const RigMount& mount : outcome.reconstruction.rig)
    summary["rig"].push_back(MountToJson(mount));
  if (sensors.imu && outcome.reconstruction.imu)
    summary["imu"] = ImuToJson(*outcome.reconstruction.imu, *sensors.imu);
  if (sensors.gps) summary["gps"] = GpsToJson(outcome, *sensors.gps);
  if (!sensors.hints.empty()) summary["hints"] = sensors.hints;
}

std::string FormatGeoJson(const Reconstruction& result, const GeoPoint& origin, HeightDatum datum) {
  std::vector<Json> lines(result.models.size(), Json::array());
  for (const ReconstructedFrame& frame : result.frames) {
    if (frame.model < 0 || frame.rig_camera != 0 || !result.models[frame.model].world.georeferenced)
      continue;
    const GeoPoint point = FromLocal(origin, frame.cam_from_world.Centre());
    lines[frame.model].push_back({point.longitude, point.latitude, point.height});
  }
  Json features = Json::array();
  for (size_t model = 0; model < lines.size(); ++model) {
    if (lines[model].empty()) continue;
    features.push_back(
        {{"type", "Feature"},
         {"properties",
          {{"model", model}, {"frames", lines[model].size()}, {"height_above", ToString(datum)}}},
         {"geometry", {{"type", "LineString"}, {"coordinates", lines[model]}}}});
  }
  return FormatJson({{"type", "FeatureCollection"}, {"features", features}}, -1);
}

}  // namespace ekfsfm
