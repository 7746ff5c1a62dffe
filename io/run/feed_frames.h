#pragma once

#include <functional>

#include "io/run/run_state.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// Both are called one at a time, in the order of the frames. Of a rig, they get the first camera's.
struct FrameHooks {
  // Just before the pipeline gets a frame. It may add a known pose.
  std::function<void(const SourceFrame&, MappingFrame&)> before;
  // After each frame, even one that was skipped. False makes it the last.
  std::function<bool(FrameRecord&, const PoseEstimate&)> after;
};

// The last steps of each frame, which are the same however the frames are fed.
class FrameLog {
 public:
  using Add = std::function<PoseEstimate(MappingFrame)>;

  FrameLog(Add add, const FrameHooks& hooks) : add_(std::move(add)), hooks_(hooks) {}

  // Maps a frame that has been loaded, unless it has no image. `features` are its own and then
  // those of its `others`, or none. False if it is to be the last.
  bool Consume(FrameRecord record, std::vector<Features> features);

  std::vector<FrameRecord> Take() { return std::move(records_); }

 private:
  Add add_;
  const FrameHooks& hooks_;
  int mapped_ = 0;
  std::optional<std::uint32_t> last_fingerprint_;
  std::vector<FrameRecord> records_;
};

// Feeds the frames to the pipeline in order, while other threads decode and extract a bounded
// number of frames ahead.
std::vector<FrameRecord> FeedFrames(FrameSource& source, FrameSink& pipeline,
                                    const FrameHooks& hooks);

// Gives each frame its pose as soon as it has been read, while the pipeline maps behind. It has
// caught up when this returns.
std::vector<FrameRecord> FeedLive(FrameSource& source, Pipeline& pipeline, const FrameHooks& hooks);

}  // namespace ekfsfm
