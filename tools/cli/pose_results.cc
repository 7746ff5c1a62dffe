#include "tools/cli/pose_results.h"

#include <fmt/format.h>

#include "io/poses/trajectory_writer.h"
#include "io/report/report.h"
#include "io/report/summary.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"

namespace ekfsfm {

void PoseResults::Use(const CameraChoice& choice) {
  if (!choice.is_calibrated) throw UsageError("--camera is empty");
  if (!choice.of_frames.empty())
    throw FileError(
        choice.file,
        "it gives the images cameras that differ, and one is needed; give its numbers instead");
  camera = choice.camera;
  warnings.insert(warnings.end(), choice.warnings.begin(), choice.warnings.end());
  PrintCamera(choice);
}

void PoseResults::AddPoints(std::span<const Correspondence> matches) {
  for (const Correspondence& match : matches) {
    if (match.point.allFinite() && point_ids.insert(match.point_id).second)
      points.push_back({match.point, {230, 230, 230}, 0, {}});
  }
}

std::vector<std::string> PoseResultFileNames() {
  return {"trajectory.tum", "covariance.csv", "summary.json", "report.html"};
}

void WritePoseResults(PoseResults& results, OutputFolder& out) {
  if (const auto kept = results.partial ? out.YieldToWholeResult() : std::nullopt)
    results.warnings.push_back(*kept);
  std::vector<PoseEstimate> poses;
  std::vector<Frustum> frusta;
  const auto corners = Frustum::Of({results.camera, 0, 0, {}}, {}).corners;
  Json frames = Json::array();
  std::map<PoseStatus, int> statuses;
  int skipped = 0;
  for (size_t i = 0; i < results.estimates.size(); ++i) {
    const PoseEstimate& estimate = results.estimates[i];
    ++statuses[estimate.status];
    skipped += estimate.skipped;
    Json& frame = frames.emplace_back(Json{{"time", estimate.time}});
    if (!results.names.empty()) frame["name"] = results.names[i];
    if (estimate.status == PoseStatus::kNoPose) {
      frame.update({{"fate", "lost"}, {"reason", results.no_pose_reason}});
      continue;
    }
    frame["fate"] = "registered";
    frame.update(EstimateToJson(estimate));
    poses.push_back(estimate);
    frusta.push_back({estimate.cam_from_world, corners});
  }

  Json summary = BeginSummary(results.command);
  summary.update({{"input", results.input},
                  {"partial", results.partial},
                  {"settings", results.settings},
                  {"camera", CameraToJson(results.camera)}});
  summary["counts"] = {{"frames", results.estimates.size()},
                       {"registered", poses.size()},
                       {"lost", statuses[PoseStatus::kNoPose]},
                       {"coasted", statuses[PoseStatus::kCoasted]},
                       {"filter_restarts", statuses[PoseStatus::kRestarted]},
                       {"skipped_matches", skipped}};
  summary["seconds"] = results.seconds;
  summary["seconds"]["total"] = results.watch.Seconds();
  summary["warnings"] = results.warnings;
  summary["frames"] = std::move(frames);

  out.Write("trajectory.tum", FormatTum(poses));
  out.Write("covariance.csv", FormatCovariances(poses));
  out.Write("summary.json", FormatJson(summary));
  std::vector<FramePicture> pictures(results.thumbnails.size());
  for (size_t i = 0; i < pictures.size(); ++i) pictures[i].thumbnail = results.thumbnails[i];
  out.Write("report.html", FormatReport(summary, {results.points, poses, frusta, {}, pictures}));
  PrintWarnings(out.Commit());
  PrintWarnings(results.warnings);
  fmt::print("Poses for {} of {} frames in {:.2f} s\nOpen {}\n", poses.size(),
             results.estimates.size(), results.watch.Seconds(),
             (out.Folder() / "report.html").string());
}

}  // namespace ekfsfm
