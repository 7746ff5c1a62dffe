#pragma once

#include "sfm/frontend/pair_matcher.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// The method as published: SIFT matching, a two-view start, EKFPnP, and triangulation. Every view
// is a keyframe, and a point is placed once, from two views.
class PaperPipeline final : public Pipeline {
 public:
  PaperPipeline(std::unique_ptr<Backend> backend, const Camera& camera,
                const MappingOptions& options);

 private:
  PoseEstimate MapFrame(MappingFrame frame) override;
  bool Place(ViewId view, ViewFilter& filter) override;

  PairMatcher matcher_;
};

}  // namespace ekfsfm
