#include "sfm/pipelines/live_mapper.h"

#include <utility>

namespace ekfsfm {

LiveMapper::LiveMapper(Pipeline& pipeline)
    : pipeline_(pipeline),
      check_(pipeline.State().options.refinement.calibration),
      tracker_({}, pipeline.State().options.registration, pipeline.State().options.seed),
      frames_(pipeline.State().map.ViewCount()) {
  pipeline.KeepStepsShort();
}

PoseEstimate LiveMapper::Add(MappingFrame frame) {
  check_.Admit(frame);
  KeepPace(frame);
  const ViewId view = std::exchange(frames_, frames_ + 1 + static_cast<int>(frame.others.size()));
  PoseEstimate estimate = tracker_.Track(view, frame.time, frame.image, frame.mask, Latest());
  frame.OwnPixels();
  worker_.Post([this, frame = std::move(frame), samples = std::exchange(samples_, {})] {
    MapFrame(frame, samples);
  });
  return estimate;
}

void LiveMapper::AddImu(const ImuSample& sample) {
  if (!pipeline_.State().options.imu) throw std::logic_error("AddImu() needs the option imu");
  RequireValid(sample, last_sample_time_);
  last_sample_time_ = sample.time;
  samples_.push_back(sample);
}

void LiveMapper::CatchUp() {
  worker_.WaitForBacklog(0);
  for (const ImuSample& sample : std::exchange(samples_, {})) pipeline_.AddImu(sample);
  const std::scoped_lock lock(mutex_);
  reference_.reset();
}

void LiveMapper::KeepPace(const MappingFrame& frame) {
  constexpr size_t kMaxWaitingBytes = 256 << 20;
  constexpr size_t kUsualBacklog = 3;
  const size_t bytes = frame.image.total() * frame.image.elemSize() + frame.mask.total() +
                       2 * frame.chroma.blue.total();
  worker_.WaitForBacklog(
      std::max(kUsualBacklog, kMaxWaitingBytes / (bytes * (1 + frame.others.size()))));
  // A recording can come far faster than it was made, and would leave the map out of sight. Only
  // frames that come over twice as fast wait for it, so a camera's never do.
  if (arrivals_.size() > kUsualBacklog) {
    constexpr double kMaxSeconds = 1;
    const auto [time, arrival] = arrivals_.front();
    arrivals_.pop_front();
    const std::chrono::duration<double> least(std::min(kMaxSeconds, (frame.time - time) / 2));
    worker_.WaitForBacklog(kUsualBacklog,
                           arrival + std::chrono::duration_cast<Worker::Clock::duration>(least));
  }
  arrivals_.emplace_back(frame.time, Worker::Clock::now());
}

void LiveMapper::MapFrame(const MappingFrame& frame, const std::vector<ImuSample>& samples) {
  for (const ImuSample& sample : samples) pipeline_.AddImu(sample);
  if (pipeline_.Add(frame).status == PoseStatus::kStarted) ++world_;
  std::optional<TrackingReference> reference = pipeline_.ReferenceAtNewest(frame.image);
  if (!reference) return;
  reference->world = world_;
  auto shared = std::make_shared<const TrackingReference>(std::move(*reference));
  const std::scoped_lock lock(mutex_);
  reference_.swap(shared);
}

std::shared_ptr<const TrackingReference> LiveMapper::Latest() {
  const std::scoped_lock lock(mutex_);
  return reference_;
}

}  // namespace ekfsfm
