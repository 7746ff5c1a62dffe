#include "ekfsfm/io/reconstruct.h"

#include <numeric>

#include "ekfsfm/io/maps.h"
#include "io/run/capture_run.h"
#include "io/run/heap.h"
#include "io/run/place_in_world.h"
#include "io/run/provenance.h"
#include "io/run/warnings.h"
#include "sfm/pipelines/merge/merge.h"
#include "sfm/pipelines/save.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

void NoteSensors(const SensorInput& sensors, SensorNotes& notes) {
  notes.hints = sensors.hints;
  if (sensors.inertial) notes.imu = sensors.inertial->source;
  if (sensors.gps) {
    notes.gps = sensors.gps->Source();
    notes.origin = sensors.gps->Origin();
    notes.datum = sensors.gps->Datum();
  }
}

// GPS as the path has settled it, which `run` then has too. Both lists are by view.
std::vector<std::optional<Fix>> SettleFixes(std::span<const std::optional<Rigid3>> path,
                                            RunState& run) {
  std::vector<std::optional<Fix>> fixes(path.size());
  const auto sensors = std::make_shared<SensorInput>(*run.sensors);
  if (!sensors->gps) return fixes;
  std::vector<PlacedFrame> placed;
  for (const FrameRecord& record : run.frames) {
    if (record.mapped < 0) continue;
    if (const std::optional<Rigid3>& pose = path[record.mapped])
      placed.push_back({{record.source.index, record.source.time}, *pose});
  }
  // An IMU says where up is.
  sensors->gps->Settle(placed, run.source, sensors->inertial.has_value());
  run.sensors = sensors;
  for (const FrameRecord& record : run.frames) {
    if (record.mapped >= 0) fixes[record.mapped] = sensors->FixOf(record.source);
  }
  return fixes;
}

// Returns the pipeline, for the caller to free.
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
  std::vector<std::string> of_survey;
  const auto survey = [&](const Map& map) {
    NoteSensors(*state.sensors, outcome.sensor_notes);
    std::vector<ViewId> views(map.ViewCount());
    std::iota(views.begin(), views.end(), 0);
    const bool has_fixes = state.sensors->gps && state.sensors->gps->IsInUse();
    return SurveyOf(run.Surveyed(), options.world, map, views, has_fixes, outcome, of_survey);
  };
  FinishedMap finished =
      pipeline->Finish({.on_step = run.StepReporter(),
                        .final_fixes = [&](auto path) { return SettleFixes(path, state); },
                        .is_cancelled = [&] { return !state.source.is_stream && !run.MayGoOn(); },
                        .survey = survey});
  outcome.reconstruction = std::move(finished.result);
  outcome.statistics = pipeline->State().statistics;
  outcome.passes = finished.review.passes;
  outcome.order_was_found = finished.review.order_was_found;
  NoteDatum(run.Surveyed(), outcome);
  outcome.warnings = CollectWarnings(state, outcome);
  outcome.warnings.insert(outcome.warnings.begin(), of_survey.begin(), of_survey.end());
  StoredMap stored = options.save_map ? SaveMap(pipeline->State(), &finished) : StoredMap{};
  if (options.world.upright)
    StandUpright(!state.source.is_stream, outcome, options.save_map ? &stored : nullptr);
  if (options.save_map) {
    stored.provenance = ProvenanceOf(state, outcome);
    outcome.map = StoredMap::Share(std::move(stored));
  }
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
  if (options.world.MovesModels())
    throw std::invalid_argument("a chunk is put into no world; align the merged result");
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
