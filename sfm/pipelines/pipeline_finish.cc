// What a pipeline does after the last frame.

#include <utility>

#include "sfm/graph/auditor.h"
#include "sfm/pipelines/pipeline.h"
#include "sfm/pipelines/result/sensor_report.h"

namespace ekfsfm {

FinishedMap Pipeline::Finish(const OnStep& on_step, const FixesByPath& final_fixes) {
  auto begin = [&on_step, done = 0](std::string_view task) mutable {
    if (on_step) on_step(task, done++, kFinishingSteps);
  };
  MapRefiner& refiner = backend_->refiner;
  Auditor& auditor = backend_->auditor;
  const Haste haste = std::exchange(haste_, Haste::kNone);
  begin("placing the frames left over");
  EndFrames();
  Extractors().FreeBuffers();
  backfill_.PlaceLeftovers();
  StartAmongLeftovers();
  refiner.UpdateOtherSubmaps();
  if (options_.refinement.estimate_camera &&
      WithdrawBentStarts(map_, backend_->pairs, options_.refinement.start_keyframes)) {
    refiner.AdjustEverything();
    backfill_.PlaceLeftovers();
  }
  // Before the audit too, which would take a bent one for doubled structure.
  refiner.SolvePanoramas();
  begin("checking the view graph");
  auditor.CutContradicted();
  begin("merging submaps and closing loops");
  backend_->MergeSubmaps();
  MakeLastTry();
  backend_->CloseMissedLoops();
  backend_->CloseMissingEdges();
  refiner.SolvePanoramas();
  begin("global bundle adjustment");
  refiner.Polish();
  begin("checking the covariances");
  while (options_.refinement.enabled && auditor.CutUncertain()) refiner.PolishAgain();
  begin("gathering the result");
  haste_ = haste;
  // Everything may have moved, so any further frame finds its place afresh.
  filter_.Reset();
  aid_.ForgetMap();
  TakeFixes(final_fixes);
  std::map<int, World> worlds = backend_->anchors.Restore(map_);
  FinishedMap finished = ConcludeWithSensors();
  const std::vector<int> submaps =
      (finished.with_sensors ? *finished.with_sensors : map_).SubmapsBySize();
  for (size_t model = 0; model < finished.result.models.size(); ++model) {
    World& fused = finished.result.models[model].world;
    World& own = worlds[submaps[model]];
    if (fused.in_metres || fused.upright) own = fused;
    fused = own;
  }
  finished.worlds = std::move(worlds);
  return finished;
}

void Pipeline::TakeFixes(const FixesByPath& final_fixes) {
  const std::vector<int> submaps = map_.SubmapsBySize();
  if (!final_fixes || submaps.empty()) return;
  std::vector<std::optional<Rigid3>> path(map_.ViewCount());
  for (ViewId i = 0; i < map_.ViewCount(); ++i) {
    if (map_.SubmapOf(i) == submaps[0]) path[i] = map_.PoseOf(i);
  }
  const std::vector<std::optional<Fix>> fixes = final_fixes(path);
  for (ViewId i = 0; i < map_.ViewCount(); ++i) map_.SetFix(i, fixes[i]);
}

FinishedMap Pipeline::ConcludeWithSensors() {
  const auto has_fix = [](const Frame& frame) { return frame.fix.has_value(); };
  if (!imu_ && std::ranges::none_of(map_.Frames(), has_fix))
    return {Conclude(map_, starter_.Obstacle(), options_.result)};
  FusedMap fused = Timed(statistics_.seconds.sensors, [&] {
    return FuseSensors(map_, imu_.get(), options_.refinement, backend_->refiner.Noise());
  });
  FinishedMap finished{Conclude(fused.map, starter_.Obstacle(), options_.result)};
  ReportSensors(fused, imu_.get(), finished.result);
  finished.with_sensors = std::move(fused.map);
  return finished;
}

void Pipeline::StartAmongLeftovers() {
  if (const std::optional<Start> start = starter_.LastChance()) {
    Begin(*start);
    backfill_.PlaceLeftovers();
  }
  starter_.Clear();
}

void Pipeline::MakeLastTry() {
  is_last_try_ = true;
  const bool has_placed_any = backfill_.PlaceLeftovers();
  is_last_try_ = false;
  if (!has_placed_any) return;
  backend_->auditor.CutContradicted();
  backend_->MergeSubmaps();
}

}  // namespace ekfsfm
