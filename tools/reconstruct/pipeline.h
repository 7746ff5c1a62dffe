#pragma once

#include <functional>

#include "io/frames/frame_source.h"
#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

struct FrameRecord {
  // Without its image.
  SourceFrame source;
  // Its index in the reconstruction, or -1 if it was skipped.
  int mapped = -1;
  bool is_duplicate = false;
  // Seconds of work, on whichever thread.
  double decode = 0;
  double features = 0;
  double mapping = 0;
};

// Called in order, just before the mapper gets a frame. It may add a known pose.
using FrameHook = std::function<void(const SourceFrame&, MappingFrame&)>;

// Feeds every frame to the builder in order, while other threads decode and extract a bounded
// number of frames ahead. Stops early on Ctrl-C.
std::vector<FrameRecord> FeedFrames(FrameSource& source, Pipeline& builder,
                                    const FeatureOptions& features, const FrameHook& hook);

}  // namespace ekfsfm
