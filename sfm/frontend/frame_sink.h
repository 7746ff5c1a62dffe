#pragma once

#include "sfm/frontend/feature_schedule.h"
#include "sfm/frontend/frame_intake.h"

namespace ekfsfm {

// What takes frames in order, and lets other threads work ahead for it.
class FrameSink {
 public:
  FrameSink() = default;
  FrameSink(const FrameSink&) = delete;
  FrameSink& operator=(const FrameSink&) = delete;
  virtual ~FrameSink() = default;

  virtual PoseEstimate Add(MappingFrame frame) = 0;

  // These two are safe from any thread. The first frame that is added is number 0.
  [[nodiscard]] virtual bool WantsFeatures(int frame) const = 0;
  [[nodiscard]] virtual ExtractorPool<FeatureExtractor>& Extractors(int camera) = 0;

  enum class ColourUse { kNone, kAtKeypoints, kWholeFrame };
  [[nodiscard]] virtual ColourUse UsesColours() const = 0;
};

}  // namespace ekfsfm
