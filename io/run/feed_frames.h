#pragma once

#include <functional>

#include "io/run/outcome.h"
#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

// Both are called one at a time, in the order of the frames.
struct FrameHooks {
  // Just before the pipeline gets a frame. It may add a known pose.
  std::function<void(const SourceFrame&, MappingFrame&)> before;
  // After each frame, even one that was skipped. False makes it the last.
  std::function<bool(const SourceFrame&, const PoseEstimate&)> after;
};

// Feeds the frames to the pipeline in order, while other threads decode and extract a bounded
// number of frames ahead.
std::vector<FrameRecord> FeedFrames(FrameSource& source, Pipeline& pipeline,
                                    const FeatureOptions& features, const FrameHooks& hooks);

}  // namespace ekfsfm
