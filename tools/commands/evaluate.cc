#include <gflags/gflags.h>

#include "io/evaluation/pose_errors.h"
#include "io/poses/trajectory_reader.h"
#include "io/report/summary.h"
#include "tools/cli/console.h"
#include "tools/cli/flags.h"

DEFINE_bool(json, false, "Print every figure, and each frame's errors, as JSON.");

namespace ekfsfm {
namespace {

int RunEvaluate(const std::vector<std::string>& operands) {
  const std::string& path = operands[0];
  const Alignment alignment = AlignmentFlag().value_or(Alignment::kSim3);
  const auto read = [](const Path& file, const Path& images) {
    PoseFile found = ReadPoses(file, images);
    PrintWarnings(found.warnings);
    return std::move(found.poses);
  };
  const Trajectory estimate = read(path, {});
  const Trajectory truth = read(FLAGS_ground_truth, ImageFolderOf(path));
  Evaluation evaluation;
  try {
    std::vector<std::string> warnings;
    evaluation = EvaluateInEitherOrder(estimate, truth, alignment, warnings);
    PrintWarnings(warnings);
  } catch (const std::runtime_error& error) {
    throw FileError(path, error.what());
  }
  if (FLAGS_json) {
    Json json = BeginSummary("evaluate");
    json.update(EvaluationToJson(evaluation, estimate));
    fmt::print("{}", FormatJson(json));
  } else {
    PrintEvaluation(evaluation);
  }
  return kExitDone;
}

}  // namespace

Command EvaluateCommand() {
  return {"evaluate",
          "Compare a trajectory with ground truth",
          "ESTIMATE",
          "ESTIMATE is a result folder, or any form that --ground-truth takes.\nPoses are paired "
          "by image name, else by time, else by frame index if that must be right.",
          "ekfsfm evaluate walk --ground-truth groundtruth.txt --json",
          {{"ground-truth", "PATH", true}, {"align", "sim3|se3|none|robust"}, {"json"}},
          RunEvaluate};
}

}  // namespace ekfsfm
