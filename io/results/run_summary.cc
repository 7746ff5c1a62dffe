#include "io/results/run_summary.h"

#include "io/calibration/camera_text.h"
#include "io/report/summary.h"
#include "pose/statistics.h"
#include "sfm/util/simd.h"

namespace ekfsfm {
namespace {

Json FrameToJson(const FrameNotes& record, const Reconstruction& reconstruction) {
  Json json = {{"name", record.name}, {"index", record.index}, {"time", record.time}};
  if (record.mapped < 0) {
    json.update({{"fate", "skipped"}, {"reason", record.problem}});
  } else if (const ReconstructedFrame& frame = reconstruction.frames[record.mapped];
             frame.model < 0) {
    json.update({{"fate", "unregistered"}, {"reason", frame.reason}});
  } else {
    json.update({{"fate", frame.coasted ? "coasted" : "registered"},
                 {"model", frame.model},
                 {"keyframe", frame.keyframe},
                 {"camera", frame.camera}});
    json.update(EstimateToJson(FinalEstimate(frame)));
    AddFixResidual(frame, json);
  }
  return json;
}

Json SceneCameraToJson(const SceneCamera& camera) {
  const CameraSigma& sigma = camera.sigma;
  Json json = CameraToJson(camera.camera);
  json.update({{"width", camera.width}, {"height", camera.height}, {"group", camera.group}});
  json["sigma"] = {{"fx", sigma.fx}, {"fy", sigma.fy}, {"cx", sigma.cx}, {"cy", sigma.cy},
                   {"k1", sigma.k1}, {"k2", sigma.k2}, {"k3", sigma.k3}, {"k4", sigma.k4}};
  return json;
}

Json CountsToJson(const Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  const MappingStatistics& statistics = outcome.statistics;
  const auto frames_where = [&](const auto& test) {
    return std::ranges::count_if(result.frames, [&](const ReconstructedFrame& frame) {
      return frame.rig_camera == 0 && test(frame);
    });
  };
  const auto frames = std::ranges::count(outcome.frames, 0, &FrameNotes::rig_camera);
  return {{"frames", frames},
          {"registered", frames_where([](const auto& frame) { return frame.model >= 0; })},
          {"coasted", frames_where([](const auto& frame) { return frame.coasted; })},
          {"skipped", frames - frames_where([](const auto& /*frame*/) { return true; })},
          {"keyframes", frames_where([](const auto& frame) { return frame.keyframe; })},
          {"followed_by_klt", statistics.followed_by_flow},
          {"models", result.models.size()},
          {"points", result.models[0].points.size()},
          {"p3p_assisted", statistics.assisted},
          {"filter_restarts", statistics.restarts},
          {"relocalisations", statistics.relocalisations},
          {"loops", statistics.loops},
          {"joins", statistics.merges},
          {"placed_by_pair", statistics.placed_by_pair},
          {"cuts", statistics.cuts},
          {"passes", outcome.passes}};
}

Json WeakTiesToJson(const Outcome& outcome) {
  Json ties = Json::array();
  for (const WeakTie& tie : outcome.reconstruction.weak_ties) {
    ties.push_back({{"kind", tie.kind == WeakTie::Kind::kScale ? "scale" : "few_points"},
                    {"model", outcome.reconstruction.frames[tie.frame].model},
                    {"from", outcome.names[tie.frame]},
                    {"to", outcome.names[tie.other]},
                    {"shared_points", tie.shared_points}});
  }
  return ties;
}

Json ModelToJson(const Model& model) {
  double error = 0;
  size_t observations = 0;
  for (const ScenePoint& point : model.points) {
    error += point.error * static_cast<double>(point.track.size());
    observations += point.track.size();
  }
  return {{"frames", model.frames},
          {"points", model.points.size()},
          {"observations", observations},
          {"mean_reprojection_error", error / static_cast<double>(observations)},
          {"point_sigma", model.point_sigma},
          {"height_sigma", model.height_sigma},
          {"world", WorldToJson(model.world)}};
}

void AddMaps(const Outcome& outcome, Json& summary) {
  const MapNotes& maps = outcome.maps;
  for (const Path& map : maps.read) summary["maps"].push_back(map.string());
  for (size_t model = 0; model < maps.of_model.size(); ++model) {
    if (outcome.command == "localize") {
      summary["models"][model]["map_model"] = maps.of_model[model][0];
    } else {
      summary["models"][model]["maps"] = maps.of_model[model];
    }
  }
  for (const MapNotes::CaptureNote& capture : maps.captures) {
    summary["captures"].push_back({{"input", capture.input.string()},
                                   {"prefix", capture.prefix},
                                   {"index_offset", capture.index_offset},
                                   {"time_offset", capture.time_offset}});
  }
}

}  // namespace

Json Summarise(const Outcome& outcome) {
  const SettingNotes& options = outcome.settings;
  const Reconstruction& result = outcome.reconstruction;
  Json summary = BeginSummary(outcome.command);
  summary["input"] = outcome.input.string();
  summary["sequence_length"] = outcome.source.sequence_length;
  if (outcome.source.frames_per_second > 0)
    summary["frames_per_second"] = outcome.source.frames_per_second;
  summary["partial"] = outcome.partial;
  summary["settings"] = {{"preset", options.preset == Preset::kPaper ? "paper" : "default"},
                         {"refine", options.refine == true ? "full" : "none"},
                         {"registration", options.registration},
                         {"init", options.start_from_truth ? "ground-truth" : "auto"},
                         {"sift", options.opencv_sift ? "opencv" : "native"},
                         {"stride", outcome.stride},
                         {"order", outcome.order_was_found ? "found" : "given"},
                         {"live", options.live == true},
                         {"seed", options.seed},
                         {"simd", ToString(ActiveSimd())}};
  if (!outcome.masks.empty()) summary["settings"]["masks"] = outcome.masks.string();
  summary["camera"] = SceneCameraToJson(result.cameras[0]);
  summary["camera"].update(
      {{"source", outcome.camera_source}, {"estimated", outcome.camera_estimated}});
  for (const SceneCamera& camera : result.cameras)
    summary["cameras"].push_back(SceneCameraToJson(camera));
  summary["shutter"] = {{"kind", ToString(result.shutter.kind)},
                        {"readout", result.shutter.readout},
                        {"readout_sigma", result.shutter.readout_sigma},
                        {"unit", outcome.source.has_times ? "seconds" : "frames"}};
  AddSensors(outcome, summary);
  AddWorld(outcome, summary);
  summary["counts"] = CountsToJson(outcome);
  for (const Model& model : result.models) summary["models"].push_back(ModelToJson(model));
  AddMaps(outcome, summary);
  if (const std::optional<DenseSummary>& dense = outcome.dense)
    summary["dense"] = {{"views", dense->views},       {"points", dense->points},
                        {"vertices", dense->vertices}, {"triangles", dense->triangles},
                        {"cropped", dense->cropped},   {"watertight", dense->watertight},
                        {"seconds", dense->seconds}};

  MappingStatistics::Seconds seconds = outcome.statistics.seconds;
  double decode = 0;
  std::vector<double> latencies;
  Json frames = Json::array();
  for (const FrameNotes& record : outcome.frames) {
    decode += record.decode;
    seconds.features += record.features;
    if (record.rig_camera != 0) {
      frames.back()["others"].emplace_back(FrameToJson(record, result))["rig_camera"] =
          record.rig_camera;
      continue;
    }
    latencies.push_back(1e3 * (record.features + record.mapping));
    frames.push_back(FrameToJson(record, result));
  }
  summary["seconds"] = {{"total", outcome.seconds},
                        {"decode", decode},
                        {"features", seconds.features},
                        {"start", seconds.start},
                        {"registration", seconds.registration},
                        {"triangulation", seconds.triangulation},
                        {"loops", seconds.loops},
                        {"refinement", seconds.refinement}};
  if (seconds.sensors > 0) summary["seconds"]["sensors"] = seconds.sensors;
  summary["latency_ms"] = {{"median", Median(latencies)}, {"p99", Quantile(latencies, 0.99)}};
  summary["weak_ties"] = WeakTiesToJson(outcome);
  summary["warnings"] = outcome.warnings;
  if (outcome.evaluation)
    summary["errors"] = EvaluationToJson(*outcome.evaluation, outcome.estimate);
  summary["frames"] = std::move(frames);
  return summary;
}

}  // namespace ekfsfm
