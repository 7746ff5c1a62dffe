#include "io/run/localize.h"

#include "io/maps/import_map.h"
#include "io/maps/map_file.h"
#include "io/run/capture_run.h"
#include "io/run/heap.h"
#include "io/run/provenance.h"
#include "io/run/warnings.h"
#include "sfm/pipelines/localise/localising_pipeline.h"

namespace ekfsfm {
namespace {

void RequireOutsideMap(const Path& out, const Path& map) {
  std::error_code missing;
  if (out.empty() || !std::filesystem::exists(map, missing)) return;
  // A result's model is two folders down.
  Path part = std::filesystem::canonical(map);
  for (int up = 0; up < 3; ++up, part = part.parent_path()) {
    if (std::filesystem::equivalent(out, part, missing) &&
        (up == 0 || std::filesystem::exists(part / "summary.json", missing)))
      throw FileError(out,
                      "it holds the map, which localising leaves as it is; choose another --out");
  }
}

ImportedMap OpenMap(const Path& map, std::optional<StoredMap> stored, const Path& images) {
  if (!stored && !FindMapFile(map)) return ImportStoredMap(map, images);
  ImportedMap read{stored ? std::move(*stored) : ReadStoredMap(map)};
  if (!images.empty())
    read.warnings.push_back(images.string() + ": not used, since a saved map needs no images");
  return read;
}

}  // namespace

Result Localize(Capture capture, const Path& map, const LocalizeOptions& options) {
  return LocalizeIn(std::move(capture), map, std::nullopt, options);
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): a run uses its capture up.
Result LocalizeIn(Capture capture, const Path& map, std::optional<StoredMap> read,
                  const LocalizeOptions& options) {
  OpenCapture& open = OpenCapture::Of(capture);
  if (open.sensors->inertial || open.sensors->gps)
    throw std::invalid_argument("localising takes no IMU and no GPS");
  RequireOutsideMap(options.out, map);
  open.sources.insert(open.sources.end(), {map, options.map_images});
  const ReconstructOptions common{.seed = options.seed,
                                  .threads = options.threads,
                                  .ground_truth = options.ground_truth,
                                  .alignment = options.alignment,
                                  .out = options.out,
                                  .write = options.write,
                                  .save_frames = options.save_frames,
                                  .on_progress = options.on_progress,
                                  .cancelled = options.cancelled,
                                  .readout = options.readout,
                                  .live = false};
  CaptureRun run("localize", open, common);
  return run.Perform([&] {
    KeepFreeMemory();
    Outcome& outcome = run.Found();
    ImportedMap opened = OpenMap(map, std::move(read), options.map_images);
    if (opened.stored.map.SubmapCount() == 0) throw FileError(map, "the map holds no model");

    outcome.maps.read = {map};
    run.Spare(FilesOf(opened.stored.provenance));
    TakeOriginOf(opened.stored.provenance, outcome);
    auto pipeline = std::make_unique<LocalisingPipeline>(std::move(opened.stored),
                                                         open.camera.camera, run.Mapping());
    run.Feed([&](FrameSource& frames, const FrameHooks& hooks) {
      return FeedFrames(frames, *pipeline, hooks);
    });

    run.BeginFinishing();
    outcome.reconstruction = pipeline->Finish();
    outcome.statistics = pipeline->Statistics();
    for (const int model : pipeline->MapModels())
      outcome.maps.of_model.push_back(
          {opened.model_numbers.empty() ? model : opened.model_numbers[model]});
    outcome.warnings = CollectWarnings(run.State(), outcome);
    outcome.warnings.insert(outcome.warnings.end(), opened.warnings.begin(), opened.warnings.end());
    run.RequireModel("no pose in " + map.string());
    run.Conclude([&] { pipeline.reset(); });
  });
}

}  // namespace ekfsfm
