#pragma once

#include "sfm/frontend/flow_matcher.h"
#include "sfm/frontend/map_matcher.h"
#include "sfm/pipelines/pipeline.h"

namespace ekfsfm {

// The method with keyframes: guided matching, the robust filter, and tracks over many views.
class DefaultPipeline final : public Pipeline {
 public:
  DefaultPipeline(std::unique_ptr<Backend> backend, const Camera& camera,
                  const MappingOptions& options);

 private:
  PoseEstimate MapFrame(MappingFrame frame) override;
  [[nodiscard]] const FlowSource* FollowedSource() const override {
    return flow_.SourceFor(map_.NewestLead());
  }
  void EndFrames() override;
  bool Place(ViewId view, ViewFilter& filter) override;
  // Matches the instant, and updates the filter. Of a rig, the first camera that is firmly matched
  // gives the rough pose, and all correct it.
  std::optional<Registration> Register(const ViewPrior& prior, ViewFilter& filter);
  MapMatches Match(const ViewPrior& prior, ViewFilter& filter);
  // The filter's update, or else the pose from two-view geometry.
  std::optional<Registration> Update(const ViewPrior& prior, const MapMatches& matches,
                                     ViewFilter& filter);
  // Adds a registered view to the map, as a keyframe if one is due.
  void Extend(const Registration& registration, ViewFilter& filter);
  // In video, KLT does for most frames what SIFT would. False if this one needs SIFT.
  bool Follow(const ViewPrior& prior, const MappingFrame& frame);
  // Once the map has done with a new frame that got SIFT.
  void ThinOldViews(ViewId view);
  // Plans which of the coming frames get SIFT, and returns the view's estimate.
  PoseEstimate MoveOn(ViewId view);

  MapMatcher matcher_;
  FlowMatcher flow_;
  MapThinner thinner_;
};

}  // namespace ekfsfm
