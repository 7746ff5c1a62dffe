#include "tools/reconstruct/outcome.h"

#include <fmt/format.h>
#include <tbb/parallel_invoke.h>

#include "io/nerfstudio.h"
#include "io/ply_writer.h"
#include "io/report/report.h"
#include "io/summary.h"
#include "io/trajectory_writer.h"
#include "pose/statistics.h"
#include "sfm/features/simd.h"

namespace ekfsfm {
namespace {

PoseEstimate FinalEstimate(const ReconstructedFrame& frame) {
  PoseEstimate estimate = frame.filtered;
  estimate.cam_from_world = frame.cam_from_world;
  estimate.covariance = frame.covariance;
  return estimate;
}

Json FrameToJson(const FrameRecord& record, const Reconstruction& reconstruction) {
  Json json = {{"name", record.source.name}, {"time", record.source.time}};
  if (record.mapped < 0) {
    json.update({{"fate", "skipped"}, {"reason", record.source.problem}});
  } else if (const ReconstructedFrame& frame = reconstruction.frames[record.mapped];
             frame.model < 0) {
    json.update({{"fate", "unregistered"}, {"reason", frame.reason}});
  } else {
    json.update({{"fate", "registered"}, {"model", frame.model}, {"keyframe", frame.keyframe}});
    json.update(EstimateToJson(FinalEstimate(frame)));
  }
  return json;
}

Json CountsToJson(const Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  const MappingStatistics& statistics = outcome.statistics;
  const auto frames_where = [&](const auto& test) {
    return std::count_if(result.frames.begin(), result.frames.end(), test);
  };
  return {{"frames", outcome.frames.size()},
          {"registered", frames_where([](const auto& frame) { return frame.model >= 0; })},
          {"skipped", outcome.frames.size() - result.frames.size()},
          {"keyframes", frames_where([](const auto& frame) { return frame.keyframe; })},
          {"followed_by_klt", statistics.followed_by_flow},
          {"models", result.models.size()},
          {"points", result.models[0].points.size()},
          {"p3p_assisted", statistics.assisted},
          {"filter_restarts", statistics.restarts},
          {"relocalisations", statistics.relocalisations},
          {"loops", statistics.loops},
          {"joins", statistics.joins}};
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
          {"mean_reprojection_error", error / static_cast<double>(observations)}};
}

Json Summarise(const ReconstructJob& job, const Outcome& outcome) {
  const Reconstruction& result = outcome.reconstruction;
  Json summary = BeginSummary("reconstruct");
  summary["input"] = job.input.string();
  summary["partial"] = outcome.partial;
  summary["settings"] = {
      {"preset", job.mapping.preset == Preset::kPaper ? "paper" : "default"},
      {"refine", job.mapping.refinement.enabled ? "full" : "none"},
      {"registration", job.registration_name},
      {"init", job.start_from_truth ? "ground-truth" : "auto"},
      {"sift", job.mapping.features.sift == SiftKind::kNative ? "native" : "opencv"},
      {"stride", job.selection.stride},
      {"seed", job.mapping.seed},
      {"simd", ToString(ActiveSimd())}};
  summary["camera"] = CameraToJson(result.camera);
  summary["camera"].update({{"width", result.width},
                            {"height", result.height},
                            {"source", outcome.camera_source},
                            {"estimated", outcome.camera_estimated}});
  summary["counts"] = CountsToJson(outcome);
  for (const Model& model : result.models) summary["models"].push_back(ModelToJson(model));

  MappingStatistics::Seconds seconds = outcome.statistics.seconds;
  double decode = 0;
  std::vector<double> latencies;
  Json frames = Json::array();
  for (const FrameRecord& record : outcome.frames) {
    decode += record.decode;
    seconds.features += record.features;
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
  summary["latency_ms"] = {{"median", Median(latencies)}, {"p99", Quantile(latencies, 0.99)}};
  summary["warnings"] = outcome.warnings;
  if (outcome.evaluation)
    summary["errors"] = EvaluationToJson(*outcome.evaluation, outcome.estimate);
  summary["frames"] = std::move(frames);
  return summary;
}

struct ModelPoses {
  ModelPoses(const Reconstruction& reconstruction, int model) {
    for (const ReconstructedFrame& frame : reconstruction.frames) {
      if (frame.model != model) continue;
      final.push_back(FinalEstimate(frame));
      filtered.push_back(frame.filtered);
    }
  }

  std::vector<PoseEstimate> final;
  std::vector<PoseEstimate> filtered;
};

using Files = std::vector<std::pair<std::string, std::string>>;

void AddModel(const ReconstructJob& job, const Reconstruction& result, int model,
              const std::vector<std::string>& names, Files& files) {
  const std::string folder = fmt::format("sparse/{}/", model);
  const char* suffix = job.model_format == ColmapFormat::kBinary ? ".bin" : ".txt";
  ColmapFiles colmap = FormatColmapModel(result, model, names, job.model_format);
  files.emplace_back(folder + "cameras" + suffix, std::move(colmap.cameras));
  files.emplace_back(folder + "images" + suffix, std::move(colmap.images));
  files.emplace_back(folder + "points3D" + suffix, std::move(colmap.points));

  // Each model has its own world, so no file mixes two.
  const std::string prefix = model == 0 ? "" : folder;
  const ModelPoses poses(result, model);
  files.emplace_back(prefix + "points.ply", FormatPointsPly(result.models[model].points));
  files.emplace_back(prefix + "trajectory.tum", FormatTum(poses.final));
  files.emplace_back(prefix + "trajectory.kitti", FormatKitti(poses.final));
  files.emplace_back(prefix + "covariance.csv", FormatCovariances(poses.final));
  files.emplace_back(prefix + "filter_trajectory.tum", FormatTum(poses.filtered));
  files.emplace_back(prefix + "filter_covariance.csv", FormatCovariances(poses.filtered));
}

void AddViews(const ReconstructJob& job, const Outcome& outcome, Files& files) {
  const Reconstruction& result = outcome.reconstruction;
  const ModelPoses poses(result, 0);
  // Brought into the model's world, so that they can be opened together with points.ply.
  std::vector<Rigid3> true_poses;
  if (outcome.evaluation) {
    const Similarity3 model_from_truth = outcome.evaluation->truth_from_estimate.Inverse();
    for (const FrameError& frame : outcome.evaluation->frames)
      true_poses.push_back(model_from_truth.MoveCamera(outcome.truth[frame.truth].cam_from_world));
    std::vector<Rigid3> estimated;
    for (const PoseEstimate& pose : poses.final) estimated.push_back(pose.cam_from_world);
    files.emplace_back("cameras.ply", FormatCamerasPly(true_poses, estimated, result.camera,
                                                       result.width, result.height));
  }
  const Json summary = Summarise(job, outcome);
  files.emplace_back("report.html",
                     FormatReport(summary, {result.models[0].points, poses.final, true_poses}));
  files.emplace_back("summary.json", FormatJson(summary));
}

}  // namespace

std::vector<std::string> ResultFileNames() {
  std::vector<std::string> names = {
      "points.ply",      "trajectory.tum",        "trajectory.kitti",
      "covariance.csv",  "filter_trajectory.tum", "filter_covariance.csv",
      "transforms.json", "summary.json",          "report.html"};
  // Of either format, since COLMAP would read a stale binary model in place of a new text one.
  for (const char* file : {"cameras", "images", "points3D"}) {
    for (const char* suffix : {"bin", "txt"})
      names.push_back(fmt::format("sparse/0/{}.{}", file, suffix));
  }
  return names;
}

void WriteOutcome(const ReconstructJob& job, const Outcome& outcome, OutputFolder& out) {
  const Reconstruction& result = outcome.reconstruction;
  std::vector<std::string> names;
  for (const FrameRecord& record : outcome.frames) {
    if (record.mapped >= 0) names.push_back(record.source.name);
  }
  const Path images = outcome.source.is_video || job.save_frames
                          ? "images"
                          : std::filesystem::proximate(outcome.source.folder, out.Folder());
  std::array<Files, 2> parts;
  tbb::parallel_invoke(
      [&] {
        for (int model = 0; model < std::ssize(result.models); ++model)
          AddModel(job, result, model, names, parts[0]);
      },
      [&] {
        AddViews(job, outcome, parts[1]);
        parts[1].emplace_back("transforms.json", FormatNerfstudio(result, names, images));
      });
  for (const Files& files : parts) {
    for (const auto& [name, bytes] : files) out.Write(name, bytes);
  }
  out.Commit();
}

}  // namespace ekfsfm
