#include "ekfsfm/io/reconstruct.h"

#include "ekfsfm/io/maps.h"
#include "io/run/capture_run.h"
#include "io/run/heap.h"
#include "io/run/other_starts.h"
#include "io/run/pass_sensors.h"
#include "io/run/provenance.h"
#include "io/run/second_pass.h"
#include "io/run/warnings.h"
#include "sfm/merging/merge.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

// With as many passes as it takes. Returns the first one's pipeline, for the caller to free.
std::unique_ptr<Pipeline> MapCapture(OpenCapture& capture, const ReconstructOptions& options,
                                     CaptureRun& run) {
  KeepFreeMemory();
  Outcome& outcome = run.Found();
  std::unique_ptr<Pipeline> pipeline = capture.NewPipeline(capture.camera.camera, run.Mapping());
  pipeline->ShowFramesTo(options.on_glimpse);
  run.Feed([&](FrameSource& frames, const FrameHooks& hooks) {
    return outcome.options.live == true ? FeedLive(frames, *pipeline, hooks)
                                        : FeedFrames(frames, *pipeline, hooks);
  });

  run.BeginFinishing();
  const auto sensors = SensorsOfPass(capture.sensors, {}, outcome, *pipeline);
  outcome.reconstruction = pipeline->Finish(run.StepReporter());
  outcome.TakeSensors(sensors);
  outcome.statistics = pipeline->Statistics();
  KeepMapOf(*pipeline, {}, outcome);
  const auto is_cancelled = [&] { return !run.MayGoOn(); };
  if (IsStartInDoubt(outcome, pipeline->ShareOfMovers(), pipeline->HasLooseOrientations())) {
    run.BeginFurtherStep("trying other starts");
    TryOtherStarts(capture, run.Mapping(), is_cancelled, outcome);
  }
  MapAgainIfNeeded(
      capture, run.Mapping(), is_cancelled,
      [&] { run.BeginFurtherStep("mapping the images again"); }, outcome);
  outcome.warnings = CollectWarnings(outcome);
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
