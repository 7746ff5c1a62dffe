#include "io/run/capture_replay.h"

#include "io/run/feed_frames.h"

namespace ekfsfm {

CaptureReplay::CaptureReplay(const OpenCapture& capture, RunState& run,
                             std::function<bool()> is_cancelled)
    : capture_(capture), run_(run), is_cancelled_(std::move(is_cancelled)) {
  for (FrameRecord& record : run.frames) {
    if (record.mapped >= 0) mapped_.push_back(&record);
  }
}

bool CaptureReplay::FeedTo(Pipeline& pipeline) {
  std::unique_ptr<FrameSource> source;
  try {
    source = capture_.OpenSource();
  } catch (const FileError&) {
    return false;
  }
  capture_.FeedImuTo(pipeline);
  bool goes_on = true;
  const FrameHooks hooks = {[&](const SourceFrame& frame, MappingFrame& input) {
                              input.fix = run_.sensors->FixOf(frame);
                            },
                            [&](FrameRecord& /*record*/, const PoseEstimate& /*pose*/) {
                              return goes_on = !IsCancelled();
                            }};
  const std::vector<FrameRecord> records = FeedFrames(*source, pipeline, hooks);
  return goes_on &&
         std::ranges::equal(records, run_.frames, [](const auto& one, const auto& other) {
           return one.source.name == other.source.name && one.mapped == other.mapped;
         });
}

MappingFrame CaptureReplay::Describe(int frame, const Extract& extract) {
  FrameRecord& record = *mapped_[frame];
  SourceFrame loaded = record.source;
  Timed(record.decode, [&] { capture_.frames->Load(loaded, Colours::kApart); });
  const TimeInto timer(record.features);
  return {.image = {},
          .features =
              loaded.image.empty()
                  ? Features{}
                  : extract({.image = loaded.image, .mask = loaded.mask, .chroma = loaded.chroma}),
          .tag = record.source.tag,
          .fix = run_.sensors->FixOf(record.source),
          .size_without_image = record.source.size};
}

std::vector<std::optional<Fix>> CaptureReplay::FixesBy(
    std::span<const std::optional<Rigid3>> path) {
  if (!capture_.sensors->gps) return {};
  std::vector<PlacedFrame> placed;
  for (const FrameRecord* record : mapped_) {
    if (const std::optional<Rigid3>& pose = path[record->mapped])
      placed.push_back({{record->source.index, record->source.time}, *pose});
  }
  const auto sensors = std::make_shared<SensorInput>(*capture_.sensors);
  // An IMU says where up is.
  if (sensors->gps) sensors->gps->Settle(placed, run_.source, sensors->inertial.has_value());
  last_sensors_ = sensors;
  std::vector<std::optional<Fix>> fixes(mapped_.size());
  for (const FrameRecord* record : mapped_) fixes[record->mapped] = sensors->FixOf(record->source);
  return fixes;
}

}  // namespace ekfsfm
