#include "io/report/summary.h"

#include <array>

#include "io/calibration/camera_text.h"
#include "pose/rotation.h"

namespace ekfsfm {

std::string_view ToString(Alignment alignment) {
  switch (alignment) {
    case Alignment::kSe3: return "se3";
    case Alignment::kSim3: return "sim3";
    case Alignment::kRobust: return "robust";
    case Alignment::kNone: break;
  }
  return "none";
}

Json BeginSummary(std::string_view command) {
  return {{"format_version", kSummaryVersion},
          {"ekfsfm_version", EKFSFM_VERSION},
          {"command", command}};
}

Json CameraToJson(const Camera& camera) {
  return {{"fx", camera.fx},
          {"fy", camera.fy},
          {"cx", camera.cx},
          {"cy", camera.cy},
          {"k1", camera.k1},
          {"k2", camera.k2},
          {"p1", camera.p1},
          {"p2", camera.p2},
          {"k3", camera.k3},
          {"k4", camera.k4},
          {"k5", camera.k5},
          {"k6", camera.k6},
          {"lens", ToString(camera.lens)}};
}

Json EstimateToJson(const PoseEstimate& estimate) {
  return {
      {"status", ToString(estimate.status)},
      {"inliers", estimate.inliers},
      {"position_sigma", std::sqrt(estimate.covariance.diagonal().head<3>().sum())},
      {"rotation_sigma_deg", Degrees(std::sqrt(estimate.covariance.diagonal().tail<3>().sum()))}};
}

Json EvaluationToJson(const Evaluation& evaluation, const Trajectory& estimate) {
  Json frames = Json::array();
  for (const FrameError& error : evaluation.frames) {
    const StampedPose& pose = estimate[error.estimate];
    Json frame = {{"time", pose.time.value_or(pose.index.value_or(0))},
                  {"position", error.position},
                  {"rotation_deg", error.rotation_deg},
                  {"paper_rotation_deg", error.paper_rotation_deg},
                  {"paper_translation_percent", error.paper_translation_percent}};
    if (!pose.name.empty()) frame["name"] = pose.name;
    frames.push_back(std::move(frame));
  }
  return {{"matched", evaluation.frames.size()},
          {"matched_by", evaluation.association},
          {"alignment", ToString(evaluation.alignment)},
          {"scale", evaluation.truth_from_estimate.scale},
          {"path_length", evaluation.path_length},
          {"position_rmse", evaluation.position_rmse},
          {"rotation_rmse_deg", evaluation.rotation_rmse_deg},
          {"relative_position_rmse", evaluation.relative_position_rmse},
          {"relative_rotation_rmse_deg", evaluation.relative_rotation_rmse_deg},
          {"paper_rotation_mean_deg", evaluation.paper_rotation_mean_deg},
          {"paper_translation_mean_percent", evaluation.paper_translation_mean_percent},
          {"frames", frames}};
}

Json WorldToJson(const World& world) {
  Json json = {{"in_metres", world.in_metres},
               {"upright", world.upright},
               {"georeferenced", world.georeferenced}};
  if (world.in_metres) json["scale_sigma"] = world.scale_sigma;
  if (world.upright || world.georeferenced) json["up_sigma_deg"] = Degrees(world.up_sigma);
  if (world.georeferenced) json["heading_sigma_deg"] = Degrees(world.heading_sigma);
  return json;
}

World WorldFromJson(const Json& json) {
  return {json.at("in_metres"),
          json.at("upright"),
          json.at("georeferenced"),
          json.value("scale_sigma", 0.0),
          Radians(json.value("up_sigma_deg", 0.0)),
          Radians(json.value("heading_sigma_deg", 0.0))};
}

std::string_view ToString(HeightDatum datum) {
  constexpr std::array<std::string_view, 5> kNames = {"unstated", "sea_level", "ellipsoid",
                                                      "take_off", "none"};
  return kNames.at(static_cast<size_t>(datum));
}

Json GeoreferenceToJson(const Georeference& place) {
  const GeoPoint& origin = place.origin;
  Json json = {
      {"origin",
       {{"latitude", origin.latitude}, {"longitude", origin.longitude}, {"height", origin.height}}},
      {"height_above", ToString(place.datum)}};
  if (!place.crs.empty()) json["crs"] = place.crs;
  return json;
}

Georeference GeoreferenceFromJson(const Json& summary) {
  // Earlier summaries have it only with their GPS.
  const Json& json = summary.at(summary.contains("georeference") ? "georeference" : "gps");
  const Json& origin = json.at("origin");
  Georeference place{.origin = {origin.at("latitude"), origin.at("longitude"), origin.at("height")},
                     .crs = json.value("crs", "")};
  for (int i = 0; i <= static_cast<int>(HeightDatum::kNoHeights); ++i) {
    if (json.value("height_above", "") == ToString(static_cast<HeightDatum>(i)))
      place.datum = static_cast<HeightDatum>(i);
  }
  return place;
}

Json VectorToJson(const Eigen::Vector3d& vector) { return {vector.x(), vector.y(), vector.z()}; }

Eigen::Vector3d VectorFromJson(const Json& json) {
  return {NumberFromJson(json.at(0)), NumberFromJson(json.at(1)), NumberFromJson(json.at(2))};
}

double NumberFromJson(const Json& json) { return json.is_null() ? NAN : json.get<double>(); }

}  // namespace ekfsfm
