#include "ekfsfm/io/reconstruct.h"

#include "ekfsfm/io/maps.h"
#include "io/run/capture_replay.h"
#include "io/run/capture_run.h"
#include "io/run/heap.h"
#include "io/run/provenance.h"
#include "io/run/warnings.h"
#include "sfm/pipelines/merge/merge.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

SensorNotes NotesOf(const SensorInput& sensors) {
  SensorNotes notes;
  notes.hints = sensors.hints;
  if (sensors.inertial) notes.imu = sensors.inertial->source;
  if (sensors.gps) {
    notes.gps = sensors.gps->Source();
    notes.origin = sensors.gps->Origin();
    notes.datum = sensors.gps->Datum();
  }
  return notes;
}

// With as many passes as it takes. Returns the first one's pipeline, for the caller to free.
std::unique_ptr<Pipeline> MapCapture(OpenCapture& capture, const ReconstructOptions& options,
                                     CaptureRun& run) {
  KeepFreeMemory();
  RunState& state = run.State();
  Outcome& outcome = run.Found();
  std::unique_ptr<Pipeline> pipeline = MakePipeline(capture.camera.camera, run.Mapping());
  capture.FeedImuTo(*pipeline);
  pipeline->ShowFramesTo(options.on_glimpse);
  run.Feed([&](FrameSource& frames, const FrameHooks& hooks) {
    return state.options.live == true ? FeedLive(frames, *pipeline, hooks)
                                      : FeedFrames(frames, *pipeline, hooks);
  });

  run.BeginFinishing();
  CaptureReplay replay(capture, state, [&] { return !run.MayGoOn(); });
  using Source = RepairOptions::Source;
  const RepairOptions repairs{
      .enabled = !outcome.partial && !options.start_from_truth,
      .source = state.source.is_stream  ? Source::kStream
                : state.source.is_video ? Source::kVideo
                                        : Source::kPhotographs,
      .order = options.order,
      .guess = capture.camera.is_from_exif ? std::nullopt : std::optional(capture.camera.camera),
      .keeps_map = options.save_map};
  BestPass best = Passes(replay, run.Mapping(), repairs)
                      .Finish(*pipeline, run.StepReporter(),
                              [&](const char* task) { run.BeginFurtherStep(task); });
  outcome.reconstruction = std::move(best.result);
  outcome.statistics = best.statistics;
  outcome.passes = best.passes;
  outcome.order_was_found = best.order_was_found;
  outcome.sensor_notes = NotesOf(*state.sensors);
  if (best.map) {
    best.map->provenance = ProvenanceOf(best, state, outcome);
    outcome.map = StoredMap::Share(std::move(*best.map));
  }
  outcome.warnings = CollectWarnings(state, outcome);
  return pipeline;
}

}  // namespace

// NOLINTBEGIN(performance-unnecessary-value-param): a run uses its capture up.
Result Reconstruct(Capture capture, const ReconstructOptions& options) {
  CaptureRun run("reconstruct", OpenCapture::Of(capture), options);
  return run.Perform([&] {
    std::unique_ptr<Pipeline> pipeline = MapCapture(OpenCapture::Of(capture), options, run);
    run.RequireModel("no reconstruction");
    run.Conclude([&] { pipeline.reset(); });
  });
}

SavedMap MapChunk(Capture capture, const ChunkOptions& chunk, const ReconstructOptions& options) {
  RequireValid(chunk);
  if (!options.out.empty() || !options.ground_truth.empty())
    throw std::invalid_argument("a chunk has no out folder and no ground truth");
  ReconstructOptions saving = options;
  saving.save_map = true;
  CaptureRun run("reconstruct", OpenCapture::Of(capture), saving);
  StoredMap stored;
  WithThreads(options.threads, [&] {
    MapCapture(OpenCapture::Of(capture), saving, run);
    stored = StoredMap::Take(std::move(run.Found().map).value());
    ThinChunk(stored, chunk.share, chunk.overlap);
  });
  ReturnFreeMemory();
  return StoredMap::Share(std::move(stored));
}
// NOLINTEND(performance-unnecessary-value-param)

}  // namespace ekfsfm
