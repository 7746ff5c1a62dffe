// What a pipeline does after the last frame.

#include <utility>

#include "sfm/pipelines/pipeline.h"
#include "sfm/pipelines/result/rig_report.h"
#include "sfm/pipelines/result/sensor_report.h"
#include "sfm/pipelines/result/survey_report.h"

namespace ekfsfm {

FinishedMap Pipeline::Finish(const FinishHooks& hooks) {
  auto begin = [&hooks, done = 0](std::string_view task) mutable {
    if (hooks.on_step) hooks.on_step(task, done++, kFinishingSteps);
  };
  MapRefiner& refiner = backend_->refiner;
  const Haste haste = std::exchange(haste_, Haste::kNone);
  begin("placing the frames left over");
  EndFrames();
  intake_.FreeBuffers();
  Settle();
  begin("checking against the view graph");
  const bool is_in_doubt = IsInDoubt();
  const Review review =
      is_in_doubt && !(hooks.is_cancelled && hooks.is_cancelled()) ? SeekSecondOpinion() : Review{};
  begin("global bundle adjustment");
  refiner.Polish();
  begin("checking the covariances");
  while (is_in_doubt && backend_->auditor.CutUndetermined()) refiner.PolishAgain();
  if (options_.refinement.enabled) backend_->auditor.WithdrawLooseNonKeyframes();
  begin("gathering the result");
  haste_ = haste;
  // Everything may have moved, so any further frame finds its place afresh.
  filter_.Reset();
  aid_.ForgetMap();
  TakeFixes(hooks.final_fixes);
  std::map<int, World> worlds = backend_->anchors.Restore(map_);
  const std::map<int, World> by_rig = refiner.IntoMetresByRig();
  for (const auto& [submap, world] : by_rig) {
    worlds[submap].in_metres = true;
    worlds[submap].scale_sigma = world.scale_sigma;
  }
  FinishedMap finished = ConcludeWithSensors(by_rig, hooks.survey ? hooks.survey(map_) : Survey{});
  const std::vector<int> submaps =
      (finished.with_sensors ? *finished.with_sensors : map_).SubmapsBySize();
  for (size_t model = 0; model < finished.result.models.size(); ++model) {
    World& fused = finished.result.models[model].world;
    World& own = worlds[submaps[model]];
    if (fused.in_metres || fused.upright) own = fused;
    fused = own;
    if (!own.upright) finished.result.models[model].height_sigma = 0;
  }
  WarnOfRig(finished.result);
  finished.worlds = std::move(worlds);
  finished.review = review;
  return finished;
}

void Pipeline::Settle() {
  backfill_.PlaceLeftovers();
  StartAmongLeftovers();
  if (mounts_.LastChance()) {
    for (const int submap : map_.SubmapsBySize()) TriangulateCompanions(submap);
  }
  backend_->refiner.UpdateOtherSubmaps();
  backend_->auditor.CutContradicted();
  backend_->MergeSubmaps();
  WithdrawLoneInstants();
}

void Pipeline::TakeFixes(const FixesByPath& final_fixes) {
  const std::vector<int> submaps = map_.SubmapsBySize();
  if (!final_fixes || submaps.empty()) return;
  std::vector<std::optional<Rigid3>> path(map_.ViewCount());
  for (ViewId i = 0; i < map_.ViewCount(); ++i) {
    if (map_.SubmapOf(i) == submaps[0] && map_.IsLead(i)) path[i] = map_.PoseOf(i);
  }
  const std::vector<std::optional<Fix>> fixes = final_fixes(path);
  for (ViewId i = 0; i < map_.ViewCount(); ++i)
    map_.SetFix(i, map_.IsLead(i) ? fixes[i] : std::nullopt);
}

FinishedMap Pipeline::ConcludeWithSensors(const std::map<int, World>& by_rig,
                                          const Survey& survey) {
  const auto has_fix = [](const Frame& frame) { return frame.fix.has_value(); };
  if (!imu_ && survey.IsEmpty() && std::ranges::none_of(map_.Frames(), has_fix))
    return {Conclude(map_, starter_.Obstacle(), options_.result)};
  FusedMap fused = Timed(statistics_.seconds.sensors, [&] {
    return FuseSensors(map_, imu_.get(), options_.refinement, backend_->refiner.Noise(), by_rig,
                       survey);
  });
  FinishedMap finished{Conclude(fused.map, starter_.Obstacle(), options_.result)};
  ReportSensors(fused, imu_.get(), finished.result);
  ReportSurvey(fused, survey, finished.result);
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

}  // namespace ekfsfm
