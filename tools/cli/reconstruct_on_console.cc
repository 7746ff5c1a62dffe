#include "tools/cli/reconstruct_on_console.h"

#include <fmt/format.h>

#include "io/camera_text.h"
#include "io/run/open_capture.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"

namespace ekfsfm {
namespace {

Result ReconstructWithBar(Capture capture, ReconstructOptions options) {
  ProgressBar bar("Mapping", capture.FrameCount());
  options.on_progress = [&](const Progress& progress) {
    if (progress.stage == Progress::Stage::kMapping) {
      bar.Advance();
    } else {
      bar.Announce("Finishing");
    }
  };
  CatchInterrupts();
  options.cancelled = WasInterrupted;
  return Reconstruct(std::move(capture), options);
}

void PrintResult(const Result& result, bool has_times) {
  PrintWarnings(result.Warnings());
  const std::vector<Model>& models = result.Scene().models;
  int frames = 0;
  size_t points = 0;
  for (const Model& model : models) {
    frames += model.frames;
    points += model.points.size();
  }
  fmt::print("Registered {} of {} frames, with {} points, in {:.2f} s\n", frames,
             result.Scene().frames.size() + result.SkippedFrames(), points, result.Seconds());
  for (size_t i = 0; models.size() > 1 && i < models.size(); ++i) {
    fmt::print("  {} frames with {} points in sparse/{}\n", models[i].frames,
               models[i].points.size(), i);
  }
  if (const auto shutter = DescribeShutter(result.Scene().shutter, has_times))
    fmt::print("The shutter is {}\n", *shutter);
  if (result.Errors()) PrintEvaluation(*result.Errors());
  fmt::print("Open {}\n", (result.Folder() / "report.html").string());
}

}  // namespace

int ReconstructOnConsole(Capture capture, const ReconstructOptions& options) {
  PrintCamera(OpenCapture::Of(capture).camera);
  const bool has_times = OpenCapture::Of(capture).frames->Description().has_times;
  try {
    const Result result = ReconstructWithBar(std::move(capture), options);
    PrintResult(result, has_times);
    return kExitDone;
  } catch (const NoModelError& error) {
    PrintWarnings(error.Warnings());
    throw;
  }
}

}  // namespace ekfsfm
