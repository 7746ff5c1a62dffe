#include "tools/cli/reconstruct_on_console.h"

#include <fmt/format.h>

#include "io/camera_text.h"
#include "io/run/open_capture.h"
#include "pose/rotation.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"
#include "tools/cli/pose_printer.h"

namespace ekfsfm {
namespace {

Result ReconstructWithBar(Capture capture, ReconstructOptions options, PosePrinter* poses) {
  ProgressBar bar("Mapping", capture.FrameCount());
  options.on_progress = [&](const Progress& progress) {
    if (progress.stage != Progress::Stage::kMapping) return;
    if (poses != nullptr) poses->Print(progress.pose);
    if (poses == nullptr || !poses->IsOnTerminal()) bar.Advance();
  };
  options.on_finishing = [&](const FinishingStep& step) {
    bar.Announce(fmt::format("Finishing {}/{}: {}", step.done + 1, step.total, step.task));
  };
  CatchInterrupts(capture.IsStream() ? Interrupt::kEndsTheInput : Interrupt::kCutsShort);
  options.cancelled = WasInterrupted;
  return Reconstruct(std::move(capture), options);
}

void PrintWorld(const Result& result) {
  const World& world = result.Scene().models[0].world;
  if (const std::optional<ImuFit>& imu = result.Scene().imu; imu && imu->refusal.empty()) {
    fmt::print(
        "The gyroscope agrees with the images within {:.1f} % of the rotation, at a time offset of "
        "{:.4f} s\n",
        100 * imu->unexplained_rotation, imu->time_offset);
  }
  if (world.in_metres)
    fmt::print("Lengths are in metres, within {:.2g} %\n", 100 * world.scale_sigma);
  if (world.upright) fmt::print("z is up, within {:.2g} degrees\n", Degrees(world.up_sigma));
  if (const std::optional<GeoPoint> origin = result.Origin(); origin && world.georeferenced) {
    fmt::print("x is east and y north of {:.7f}, {:.7f}, within {:.2g} degrees\n", origin->latitude,
               origin->longitude, Degrees(world.heading_sigma));
  }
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
  PrintWorld(result);
  if (result.Errors()) PrintEvaluation(*result.Errors());
  for (const std::string& hint : result.Hints()) fmt::print("hint: {}\n", OneLine(hint));
  fmt::print("Open {}\n", (result.Folder() / "report.html").string());
}

}  // namespace

int ReconstructOnConsole(Capture capture, const ReconstructOptions& options) {
  std::unique_ptr<PosePrinter> poses;
  if (options.live == true || capture.IsStream()) poses = std::make_unique<PosePrinter>();
  PrintCamera(OpenCapture::Of(capture).camera);
  const bool has_times = OpenCapture::Of(capture).frames->Description().has_times;
  try {
    const Result result = ReconstructWithBar(std::move(capture), options, poses.get());
    PrintResult(result, has_times);
    return kExitDone;
  } catch (const NoModelError& error) {
    PrintWarnings(error.Warnings());
    throw;
  }
}

}  // namespace ekfsfm
