#include "tools/cli/run_on_console.h"

#include <fmt/format.h>

#include "io/calibration/camera_text.h"
#include "io/maps/map_file.h"
#include "io/results/outcome.h"
#include "io/results/run_summary.h"
#include "io/run/localize.h"
#include "io/run/open_capture.h"
#include "pose/rotation.h"
#include "tools/cli/command.h"
#include "tools/cli/console.h"
#include "tools/cli/pose_printer.h"

namespace ekfsfm {
namespace {

std::function<void(const FinishingStep&)> AnnouncerOn(const ProgressBar& bar) {
  return [&bar](const FinishingStep& step) {
    bar.Announce(fmt::format("Finishing {}/{}: {}", step.done + 1, step.total, step.task));
  };
}

// A bar for each step.
void ShowDenseProgress(const Progress& progress, std::optional<ProgressBar>& bar) {
  if (progress.done > 0 && bar) return bar->Advance();
  const std::string task = "Densifying: " + progress.name;
  bar.emplace(task, progress.total).Announce(task);
}

void PrintDense(const DenseSummary& dense) {
  const std::string mesh =
      fmt::format(" and a {}mesh of {} triangles{}", dense.watertight ? "watertight " : "",
                  dense.triangles, dense.cropped ? ", cropped to the object" : "");
  fmt::print("From {} views in {:.2f} s: a dense cloud of {} points{}\n", dense.views,
             dense.seconds, dense.points, dense.triangles > 0 ? mesh : "");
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
  if (const Model& model = result.Scene().models[0]; world.in_metres && model.point_sigma > 0) {
    fmt::print(
        "Against the path, a typical point is within {:.2g} m{}\n", model.point_sigma,
        world.upright ? fmt::format(", and its height within {:.2g} m", model.height_sigma) : "");
  }
  const std::string& up_from = Outcome::Of(result).world_notes.up_from;
  if (world.upright)
    fmt::print("z is up, within {:.2g} degrees{}\n", Degrees(world.up_sigma),
               up_from.empty() || world.georeferenced ? "" : ", by " + up_from);
  if (const std::optional<GeoPoint> origin = result.Origin(); origin && world.georeferenced) {
    fmt::print("x is east and y north of {:.7f}, {:.7f}, within {:.2g} degrees\n", origin->latitude,
               origin->longitude, Degrees(world.heading_sigma));
  }
}

void PrintControl(std::span<const ControlPoint> points) {
  for (const bool of_checks : {false, true}) {
    const ControlRmse rmse(points, of_checks);
    if (rmse.points > 0)
      fmt::print("RMSE of {} {} points: {:.3f} m horizontally, {:.3f} m vertically\n", rmse.points,
                 of_checks ? "check" : "control", rmse.horizontal, rmse.vertical);
  }
}

void PrintResult(const Result& result) {
  PrintWarnings(result.Warnings());
  const std::vector<Model>& models = result.Scene().models;
  int frames = 0;
  size_t points = 0;
  for (const Model& model : models) {
    frames += model.frames;
    points += model.points.size();
  }
  fmt::print("Registered {} of {} frames, with {} points, in {:.2f} s\n", frames,
             std::ranges::count(result.Scene().frames, 0, &ReconstructedFrame::rig_camera) +
                 result.SkippedFrames(),
             points, result.Seconds());
  for (size_t i = 0; models.size() > 1 && i < models.size(); ++i) {
    fmt::print("  {} frames with {} points in sparse/{}\n", models[i].frames,
               models[i].points.size(), i);
  }
  if (const auto shutter =
          DescribeShutter(result.Scene().shutter, Outcome::Of(result).source.has_times))
    fmt::print("The shutter is {}\n", *shutter);
  PrintWorld(result);
  PrintControl(result.Scene().control);
  if (result.Errors()) PrintEvaluation(*result.Errors());
  if (const std::optional<DenseSummary>& dense = result.Dense()) PrintDense(*dense);
  for (const std::string& hint : result.Hints()) fmt::print("hint: {}\n", OneLine(hint));
  if (!result.Folder().empty()) fmt::print("Open {}\n", (result.Folder() / "report.html").string());
}

int PrintOutcomeOf(const std::function<Result()>& run) {
  try {
    PrintResult(run());
    return kExitDone;
  } catch (const NoModelError& error) {
    PrintWarnings(error.Warnings());
    throw;
  }
}

// Gives `options` their callbacks for the frames, before it calls `run` with the bar.
template <typename Options, typename RunWithBar>
int FollowOnConsole(const Capture& capture, const char* task, bool prints_poses, Options& options,
                    const RunWithBar& run) {
  const auto poses = prints_poses ? std::make_unique<PosePrinter>() : nullptr;
  PrintCamera(OpenCapture::Of(capture).camera);
  return PrintOutcomeOf([&] {
    ProgressBar bar(task, capture.FrameCount());
    std::optional<ProgressBar> dense_bar;
    options.on_progress = [&](const Progress& progress) {
      if (progress.stage == Progress::Stage::kDensifying) ShowDenseProgress(progress, dense_bar);
      if (progress.stage != Progress::Stage::kMapping) return;
      if (poses) poses->Print(progress.pose);
      if (!poses || !poses->IsOnTerminal()) bar.Advance();
    };
    CatchInterrupts(capture.IsStream() ? Interrupt::kEndsTheInput : Interrupt::kCutsShort);
    options.cancelled = WasInterrupted;
    return run(bar);
  });
}

}  // namespace

int ReconstructOnConsole(Capture capture, ReconstructOptions options) {
  return FollowOnConsole(capture, "Mapping", options.live == true || capture.IsStream(), options,
                         [&](const ProgressBar& bar) {
                           options.on_finishing = AnnouncerOn(bar);
                           return Reconstruct(std::move(capture), options);
                         });
}

int LocalizeOnConsole(const Path& input, const Capture::Options& recorded, const Path& map,
                      LocalizeOptions options, std::optional<bool> live) {
  std::unique_ptr<Capture> capture;
  std::optional<StoredMap> read;
  // Loading the codecs takes as long as reading a small map.
  RunBoth([&] { capture = std::make_unique<Capture>(input, recorded); },
          [&] {
            if (FindMapFile(map)) read = ReadStoredMap(map);
          });
  return FollowOnConsole(*capture, "Localising", live.value_or(capture->IsStream()), options,
                         [&](const ProgressBar& /*bar*/) {
                           return LocalizeIn(std::move(*capture), map, std::move(read), options);
                         });
}

int MergeOnConsole(const std::vector<Path>& maps, MergeOptions options) {
  return PrintOutcomeOf([&] {
    const ProgressBar bar("Merging", 0);
    options.on_finishing = AnnouncerOn(bar);
    return Merge(maps, options);
  });
}

int DensifyOnConsole(const Path& result, DensifyOptions options) {
  return PrintOutcomeOf([&] {
    std::optional<ProgressBar> bar;
    options.on_progress = [&](const Progress& progress) { ShowDenseProgress(progress, bar); };
    CatchInterrupts();
    options.cancelled = WasInterrupted;
    return Densify(result, options);
  });
}

int AlignOnConsole(const Path& result, const AlignOptions& options) {
  return PrintOutcomeOf([&] { return Align(result, options); });
}

}  // namespace ekfsfm
