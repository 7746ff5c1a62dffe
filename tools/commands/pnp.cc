#include <gflags/gflags.h>

#include "io/geometry/matches.h"
#include "io/results/output_folder.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"
#include "tools/cli/pose_results.h"

DEFINE_bool(smooth, false, "Add a backward pass, so that each pose also uses the frames after it.");

namespace ekfsfm {
namespace {

void WarnOf(PoseStatus status, std::string_view what, PoseResults& results) {
  std::vector<double> times;
  for (const PoseEstimate& estimate : results.estimates) {
    if (estimate.status == status) times.push_back(estimate.time);
  }
  if (!times.empty())
    results.warnings.push_back(
        fmt::format("{} in {} frames, first at time {}", what, times.size(), times[0]));
}

int RunPnp(const std::vector<std::string>& operands) {
  const std::string& path = operands[0];
  PoseResults results{.command = "pnp", .input = path};
  const Preset preset = PresetFlag();
  results.Use(ChooseCamera({}, CameraFlag()));
  const std::vector<MatchedFrame> frames = ParseMatches(ReadFile(path), path);
  OutputFolder out(FLAGS_out, FLAGS_overwrite, PoseResultFileNames(), {path, FLAGS_camera});

  Ekfpnp filter(results.camera,
                {.preset = preset, .keep_history = FLAGS_smooth, .seed = FLAGS_seed});
  int skipped = 0;
  for (const MatchedFrame& frame : frames) {
    results.estimates.push_back(
        Timed(results.seconds["filter"], [&] { return filter.Update(frame.time, frame.matches); }));
    skipped += results.estimates.back().skipped;
    results.AddPoints(frame.matches);
  }
  if (FLAGS_smooth)
    results.estimates = Timed(results.seconds["backward_pass"], [&] { return filter.Smooth(); });
  if (results.estimates.back().status == PoseStatus::kNoPose) {
    throw FileError(
        path, "no frame has four matches that agree on a pose; check the columns and --camera");
  }
  if (skipped > 0)
    results.warnings.push_back(
        fmt::format("{} matches were skipped: blank, not finite, or behind the camera", skipped));
  WarnOf(PoseStatus::kRestarted, "the camera jumped and the filter restarted", results);
  WarnOf(PoseStatus::kCoasted, "too few matches agreed and the filter coasted", results);
  results.no_pose_reason = "the filter had not started";
  results.settings = {{"preset", FLAGS_preset}, {"smooth", FLAGS_smooth}, {"seed", FLAGS_seed}};
  WritePoseResults(results, out);
  return kExitDone;
}

}  // namespace

Command PnpCommand() {
  return {"pnp",
          "Find a camera's poses from your own 2D-3D matches",
          "MATCHES.csv",
          "The header is time,point_id,x,y,z,u,v and may add sigma. Rows of one time are a frame.",
          "ekfsfm pnp matches.csv --camera 800,800,320,240 --out poses --smooth",
          {{"camera", "FILE|NUMBERS", true},
           {"lens", "auto|LENS"},
           {"out", "DIR", true},
           {"overwrite"},
           {"preset", "default|paper"},
           {"smooth"},
           {"seed", "N"}},
          RunPnp};
}

}  // namespace ekfsfm
