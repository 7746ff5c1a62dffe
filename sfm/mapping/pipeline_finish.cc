// What a pipeline does after the last frame.

#include "sfm/audit/bent_starts.h"
#include "sfm/audit/seams.h"
#include "sfm/mapping/pipeline.h"
#include "sfm/sensors/sensor_report.h"

namespace ekfsfm {

Reconstruction Pipeline::Finish(const OnStep& on_step) {
  auto begin = [&on_step, done = 0](std::string_view task) mutable {
    if (on_step) on_step(task, done++, kFinishingSteps);
  };
  is_finishing_ = true;
  begin("placing the frames left over");
  EndFrames();
  Extractors().FreeBuffers();
  backfill_.PlaceLeftovers();
  StartAmongLeftovers();
  refiner_.UpdateOtherSegments();
  if (options_.refinement.estimate_camera &&
      WithdrawBentStarts(map_, pairs_, options_.refinement.start_keyframes)) {
    refiner_.AdjustEverything();
    backfill_.PlaceLeftovers();
  }
  // Before the audit too, which would take a bent one for doubled structure.
  refiner_.SolvePanoramas();
  begin("checking the ties");
  auditor_.CutContradicted();
  begin("joining segments and closing loops");
  JoinSegments();
  MakeLastTry();
  CloseMissedLoops();
  CloseSeams();
  refiner_.SolvePanoramas();
  begin("adjusting everything");
  refiner_.Polish();
  begin("checking the covariances");
  while (options_.refinement.enabled && auditor_.CutUncertain()) refiner_.PolishAgain();
  begin("gathering the result");
  is_finishing_ = false;
  // Everything may have moved, so any further frame finds its place afresh.
  filter_.Reset();
  aid_.ForgetMap();
  TakeFinalFixes();
  const bool has_fixes =
      std::ranges::any_of(map_.Frames(), [](const Frame& frame) { return frame.fix.has_value(); });
  worlds_ = anchors_.Restore(map_);
  with_sensors_.reset();
  Reconstruction result = imu_ || has_fixes ? ConcludeWithSensors()
                                            : Conclude(map_, starter_.Obstacle(), options_.result);
  const std::vector<int> segments = FinishedMap().SegmentsBySize();
  for (size_t model = 0; model < result.models.size(); ++model) {
    World& fused = result.models[model].world;
    World& own = worlds_[segments[model]];
    if (fused.in_metres || fused.upright) own = fused;
    fused = own;
  }
  return result;
}

void Pipeline::TakeFinalFixes() {
  const std::vector<int> segments = map_.SegmentsBySize();
  if (!final_fixes_ || segments.empty()) return;
  std::vector<std::optional<Rigid3>> path(map_.ViewCount());
  for (ViewId i = 0; i < map_.ViewCount(); ++i) {
    if (map_.FrameOf(i).segment == segments[0]) path[i] = map_.PoseOf(i);
  }
  const std::vector<std::optional<Fix>> fixes = final_fixes_(path);
  for (ViewId i = 0; i < map_.ViewCount(); ++i) map_.SetFix(i, fixes[i]);
}

Reconstruction Pipeline::ConcludeWithSensors() {
  FusedMap fused = Timed(statistics_.seconds.sensors, [&] {
    return FuseSensors(map_, imu_.get(), options_.refinement, refiner_.Noise());
  });
  Reconstruction result = Conclude(fused.map, starter_.Obstacle(), options_.result);
  ReportSensors(fused, imu_.get(), result);
  with_sensors_ = std::move(fused.map);
  return result;
}

double Pipeline::ShareOfMovers() const {
  for (const Intrusion& intrusion : FindIntrusions(map_, options_.result.diagnosis)) {
    if (intrusion.kind == Intruder::kMover) return intrusion.share;
  }
  return 0;
}

bool Pipeline::HasLooseOrientations() const {
  return LooseOrientationSigmaDeg(FinishedMap(), options_.result.diagnosis).has_value();
}

void Pipeline::StartAmongLeftovers() {
  if (const std::optional<Start> start = starter_.LastChance()) {
    Begin(*start);
    backfill_.PlaceLeftovers();
  }
  starter_.Clear();
}

void Pipeline::JoinSegments() {
  for (bool has_joined = true; has_joined;) {
    has_joined = false;
    // The largest first, since they have most to say for and against a join.
    for (const int segment : map_.SegmentsBySize()) {
      if (map_.SegmentsBySize().size() == 1) return;
      const std::optional<Loop> join =
          Timed(statistics_.seconds.loops, [&] { return joiner_.BestJoin(segment); });
      if (!join) continue;
      const std::vector<ViewId> own = map_.KeyframesOf(segment);
      const std::vector<ViewId> theirs = map_.KeyframesOf(map_.FrameOf(join->place).segment);
      loops_.Close(*join);
      refiner_.AfterLoop(join->keyframe, HasteNow());
      // They may meet in more than one place.
      for (const ViewId keyframe : own.size() < theirs.size() ? own : theirs) {
        if (options_.refinement.enabled) CloseLoop(keyframe, LoopScope::kWholeMap);
      }
      has_joined = true;
    }
  }
}

void Pipeline::MakeLastTry() {
  is_last_try_ = true;
  const bool has_placed_any = backfill_.PlaceLeftovers();
  is_last_try_ = false;
  if (!has_placed_any) return;
  auditor_.CutContradicted();
  JoinSegments();
}

void Pipeline::CloseMissedLoops() {
  if (!options_.refinement.enabled) return;
  for (const int segment : map_.SegmentsBySize()) {
    if (!HasWeakTies(map_, segment)) continue;
    // Keyframes that are firmly tied see much the same, so one in a few speaks for them.
    constexpr size_t kStride = 3;
    const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
    for (size_t i = 0; i < keyframes.size(); ++i) {
      if (map_.FrameOf(keyframes[i]).edge.kind != Tie::kFirm ||
          (keyframes.size() - 1 - i) % kStride == 0)
        CloseLoop(keyframes[i], LoopScope::kWholeMap);
    }
  }
}

void Pipeline::CloseSeams() {
  if (!options_.refinement.enabled) return;
  const std::vector<ViewId> before = KeyframesBefore(map_);
  for (ViewId view = 0; view < std::ssize(before); ++view) {
    if (!map_.FrameOf(view).keyframe || map_.ImageOf(view).is_thinned) continue;
    const Seam seam = Timed(statistics_.seconds.loops, [&] {
      return CloseSeam(map_, pairs_, before[view], view, options_.audit, options_.triangulation);
    });
    if (seam == Seam::kClosed) refiner_.AfterLoop(view, HasteNow());
    if (seam == Seam::kBent) auditor_.CutBetween(before[view], view);
  }
}

}  // namespace ekfsfm
