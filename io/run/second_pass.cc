#include "io/run/second_pass.h"

#include <glog/logging.h>

#include "io/run/pass_sensors.h"
#include "io/run/provenance.h"
#include "io/run/settings.h"
#include "sfm/features/extractor_pool.h"
#include "sfm/features/warped_views.h"
#include "sfm/mapping/pipeline.h"
#include "sfm/order/order_finder.h"
#include "sfm/parallel.h"
#include "sfm/result/messages.h"
#include "sfm/sensors/sensor_report.h"

namespace ekfsfm {
namespace {

int LargestModel(const Reconstruction& result) {
  return result.models.empty() ? 0 : result.models[0].frames;
}

// Frames without texture stay out however hard the search.
bool IsInPieces(const Reconstruction& result) {
  const std::vector<ReconstructedFrame>& frames = result.frames;
  return std::any_of(frames.begin(), frames.end(), [](const ReconstructedFrame& frame) {
    return frame.model != 0 && frame.reason != Describe(Unplaced::kTooFewFeatures);
  });
}

bool MayMapAgain(const Outcome& outcome) {
  const Reconstruction& first = outcome.reconstruction;
  const ReconstructOptions& options = outcome.options;
  if (!MayReorder(outcome.source, options) || outcome.partial || first.frames.size() < 3)
    return false;
  // The second pass has no times.
  if (first.imu && first.imu->refusal.empty()) return false;
  if (options.order == Order::kAny) return true;
  // Frames of video break for other reasons than wide steps, and all their features would fill the
  // memory.
  if (outcome.IsMostlyFollowed()) return false;
  return !first.models.empty() || first.failure == Describe(StartObstacle::kNoOverlap);
}

std::vector<FrameRecord*> MappedRecords(Outcome& outcome) {
  std::vector<FrameRecord*> records;
  for (FrameRecord& record : outcome.frames) {
    if (record.mapped >= 0) records.push_back(&record);
  }
  return records;
}

// Of the frames that the first pass mapped. Nothing if it was cancelled.
template <typename Extractor>
std::optional<std::vector<Features>> ExtractAll(const FrameSource& source,
                                                const FeatureOptions& options,
                                                const std::function<bool()>& is_cancelled,
                                                Outcome& outcome) {
  const std::vector<FrameRecord*> records = MappedRecords(outcome);
  std::vector<Features> features(records.size());
  ExtractorPool<Extractor> extractors(options);
  constexpr size_t kBatch = FeatureSchedule::kHorizon;
  for (size_t first = 0; first < records.size(); first += kBatch) {
    if (is_cancelled()) return std::nullopt;
    ForEachIndex(
        std::min(kBatch, records.size() - first),
        [&](size_t i) {
          FrameRecord& record = *records[first + i];
          SourceFrame frame = record.source;
          Timed(record.decode, [&] { source.Load(frame, Colours::kApart); });
          if (!frame.image.empty())
            features[first + i] = Timed(record.features, [&] {
              return extractors.Extract(frame.image, frame.mask, 1, frame.chroma);
            });
        },
        1);
  }
  return features;
}

Ordering GivenOrder(size_t count) {
  Ordering given{std::vector<Ordering::Step>(count), true};
  for (int i = 0; i < std::ssize(given.steps); ++i) given.steps[i] = {i, i - 1};
  return given;
}

}  // namespace

bool MayReorder(const SourceDescription& source, const ReconstructOptions& options) {
  return !source.is_video && options.preset == Preset::kDefault && !options.start_from_truth;
}

void MapAgainIfNeeded(const OpenCapture& capture, const MappingOptions& options,
                      const std::function<bool()>& is_cancelled,
                      const std::function<void()>& on_begin, Outcome& outcome) {
  if (!MayMapAgain(outcome)) return;
  const Reconstruction& first = outcome.reconstruction;
  const Order order = outcome.options.order;
  const bool is_doubtful = !first.weak_ties.empty() || IsInPieces(first);
  if (!is_doubtful && order != Order::kAny && (order == Order::kGiven || !LooksOutOfOrder(first)))
    return;

  on_begin();
  const auto extract = is_doubtful ? ExtractAll<WarpedViewExtractor> : ExtractAll<FeatureExtractor>;
  std::optional<std::vector<Features>> features =
      extract(*capture.frames, options.features, is_cancelled, outcome);
  if (!features) return;
  const std::vector<FrameRecord*> records = MappedRecords(outcome);
  std::vector<std::optional<Fix>> fixes(records.size());
  for (size_t i = 0; i < records.size(); ++i) fixes[i] = outcome.sensors->FixOf(records[i]->source);
  const Ordering ordering =
      order == Order::kGiven
          ? GivenOrder(features->size())
          : FindOrder(*features, {.may_use_given_order = order == Order::kAuto}, fixes);
  if (ordering.given_order_is_useful && !is_doubtful) return;
  VLOG(1) << "a second pass, " << (ordering.given_order_is_useful ? "guided by" : "without")
          << " the given order";

  // The steps of this pass are not the frames' times.
  MappingOptions timeless = CarryingOn(options, first);
  if (options.refinement.calibration.readout != 0.0)
    timeless.refinement.calibration.readout.reset();
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(first.camera, timeless);
  // The features stand for the pixels.
  cv::Mat blank;
  double time = 0;
  for (const Ordering::Step& step : ordering.steps) {
    if (is_cancelled()) return;
    VLOG(2) << "view " << time << " is image " << step.image;
    const SourceFrame& frame = records[step.image]->source;
    if (blank.size() != frame.size) blank = cv::Mat::zeros(frame.size, CV_8UC1);
    pipeline->Add(
        {.image = blank,
         .time = time++,
         .features = std::move((*features)[step.image]),
         .order = {{step.before, ordering.given_order_is_useful ? step.image : kNone, true}},
         .tag = frame.tag,
         .fix = fixes[step.image]});
  }
  const auto sensors = SensorsOfPass(capture.sensors, ordering.steps, outcome, *pipeline);
  Reconstruction second = InGivenOrder(pipeline->Finish(), ordering.steps);
  // Without an order to go by, the first pass may owe its size to look-alikes.
  const bool is_kept = !second.models.empty() && (!ordering.given_order_is_useful ||
                                                  LargestModel(second) >= LargestModel(first));
  outcome.CountPass(pipeline->Statistics(), is_kept);
  if (!is_kept) return;

  for (size_t i = 0; i < second.frames.size(); ++i)
    second.frames[i].time = second.frames[i].filtered.time = first.frames[i].time;
  if (first.imu) KeepRefusal(*first.imu, second);
  outcome.reconstruction = std::move(second);
  outcome.TakeSensors(sensors);
  KeepMapOf(*pipeline, ordering.steps, outcome);
  outcome.order_was_found = !ordering.given_order_is_useful;
}

}  // namespace ekfsfm
