#include <glog/logging.h>

#include "sfm/features/warped_views.h"
#include "sfm/graph/order_finder.h"
#include "sfm/pipelines/repair/passes.h"
#include "sfm/pipelines/result/sensor_report.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

int LargestModel(const Reconstruction& result) {
  return result.models.empty() ? 0 : result.models[0].frames;
}

// Frames without texture stay out however hard the search.
bool IsDoubtful(const BestPass& pass) {
  return !pass.result.weak_ties.empty() ||
         LargestModel(pass.result) + pass.frames_without_texture < std::ssize(pass.result.frames);
}

// Empty if it was cancelled.
template <typename Extractor>
std::vector<MappingFrame> DescribeAll(FrameReplay& source, size_t count,
                                      const FeatureOptions& options) {
  std::vector<MappingFrame> frames(count);
  ExtractorPool<Extractor> extractors(options);
  const auto extract = [&](const MappingFrame& frame) {
    return extractors.Extract(frame.image, frame.mask, 1, frame.chroma);
  };
  constexpr size_t kBatch = FeatureSchedule::kHorizon;
  for (size_t first = 0; first < count; first += kBatch) {
    if (source.IsCancelled()) return {};
    ForEachIndex(
        std::min(kBatch, count - first),
        [&](size_t i) {
          frames[first + i] = source.Describe(static_cast<int>(first + i), extract);
        },
        1);
  }
  return frames;
}

Ordering OrderOf(std::span<MappingFrame> frames, Order order) {
  Ordering ordering{{}, true};
  std::vector<Features> features;
  std::vector<std::optional<Fix>> fixes;
  for (int i = 0; i < std::ssize(frames); ++i) {
    ordering.steps.push_back({i, i - 1});
    features.push_back(std::move(frames[i].features).value_or(Features{}));
    fixes.push_back(frames[i].fix);
  }
  if (order != Order::kGiven)
    ordering = FindOrder(features, {.may_use_given_order = order == Order::kAuto}, fixes);
  for (size_t i = 0; i < frames.size(); ++i) frames[i].features = std::move(features[i]);
  return ordering;
}

}  // namespace

bool NeedsSecondPass(const BestPass& first, Order order) {
  const Reconstruction& result = first.result;
  // The second pass has no times, which an IMU needs.
  if (result.frames.size() < 3 || (result.imu && result.imu->refusal.empty())) return false;
  if (order == Order::kAny) return true;
  // Video breaks for other reasons than wide steps, and all its features would fill the memory.
  if (first.IsMostlyFollowed() || (first.obstacle && first.obstacle != StartObstacle::kNoOverlap))
    return false;
  return IsDoubtful(first) || (order == Order::kAuto && LooksOutOfOrder(result));
}

void Passes::MapAgain() {
  const Reconstruction& first = best_.result;
  const bool is_doubtful = IsDoubtful(best_);
  const auto describe =
      is_doubtful ? DescribeAll<WarpedViewExtractor> : DescribeAll<FeatureExtractor>;
  std::vector<MappingFrame> frames = describe(frames_, first.frames.size(), mapping_.features);
  if (frames.empty()) return;
  const auto [steps, is_in_order] = OrderOf(frames, options_.order);
  if (is_in_order && !is_doubtful) return;
  VLOG(1) << "a second pass, " << (is_in_order ? "guided by" : "without") << " the given order";

  // The steps of this pass are not the frames' times.
  MappingOptions timeless = CarryingOn(mapping_, first);
  timeless.imu.reset();
  if (timeless.refinement.calibration.readout != 0.0)
    timeless.refinement.calibration.readout.reset();
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(first.camera, timeless);
  std::vector<ViewId> view_of(frames.size());
  for (ViewId view = 0; view < std::ssize(steps); ++view) {
    if (frames_.IsCancelled()) return;
    const auto [image, before] = steps[view];
    VLOG(2) << "view " << view << " is image " << image;
    view_of[image] = view;
    frames[image].time = view;
    frames[image].order = {before, is_in_order ? image : kNone, true};
    pipeline->Add(std::move(frames[image]));
  }
  FinishedMap pass = FinishPass(*pipeline, view_of);
  Reconstruction& second = pass.result = InGivenOrder(std::move(pass.result), steps);
  // Without an order to go by, the first pass may owe its size to look-alikes.
  if (second.models.empty() || (is_in_order && LargestModel(second) < LargestModel(first))) return;

  for (size_t i = 0; i < second.frames.size(); ++i)
    second.frames[i].time = second.frames[i].filtered.time = first.frames[i].time;
  if (first.imu) KeepRefusal(*first.imu, second);
  Keep(*pipeline, std::move(pass), std::move(view_of));
  best_.order_was_found = !is_in_order;
}

}  // namespace ekfsfm
