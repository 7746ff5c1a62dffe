#pragma once

#include <map>

#include "sfm/frontend/flow_source.h"
#include "sfm/frontend/frame_intake.h"
#include "sfm/frontend/view_filter.h"

namespace ekfsfm {

// Matches a frame of video without SIFT: KLT follows the map points of an earlier frame, from
// where the filter predicts them.
class FlowMatcher {
 public:
  FlowMatcher(Map& map, const RegistrationOptions::Flow& options, MappingStatistics& statistics)
      : map_(map), options_(options), statistics_(statistics) {}

  // A registered instant to follow from, in each of its cameras.
  void SetSource(ViewId view, const MappingFrame& frame);
  void Forget() { sources_.clear(); }
  // For the view's camera. May be null.
  [[nodiscard]] const FlowSource* SourceFor(ViewId view) const;

  // Makes the view a non-keyframe, with the followed points as its keypoints, and commits the
  // filter. Nothing without a source, if the view before has no pose, or if too few points agree.
  std::optional<Registration> Register(const ViewPrior& prior, const MappingFrame& frame,
                                       ViewFilter& filter);

  // Whether KLT, from the prediction alone, finds the points where SIFT's pose has them. Blur
  // changes descriptors far more than it moves patches.
  [[nodiscard]] bool Confirms(const ViewPrior& prior, const Registration& registration,
                              const cv::Mat& image) const;

  // Follows the source's points once more, into a view that SIFT has registered. How far each
  // misses there shows how it drifted in the frames between.
  void Arrive(ViewId view, const MappingFrame& frame);

  // If KLT followed the last frame, it gets SIFT after all, to show how far KLT has drifted.
  // `max_error` is in sigmas.
  void End(FrameIntake& intake, const GuidedOptions& matching, double max_error);

 private:
  struct Followed {
    Arrival arrival;
    PointId point = kNone;
  };

  // Gives the view the keypoints that were followed. Nothing if its camera has no source.
  std::optional<std::vector<PointMatch>> Match(ViewId view, const Rigid3& cam_from_world,
                                               const MappingFrame& frame);
  void ArriveAlone(ViewId view, const cv::Mat& image);
  // Null unless the frame before `view` was followed from it, in the world of `neighbour`.
  [[nodiscard]] const FlowSource* SourceLeadingTo(ViewId view, ViewId neighbour,
                                                  const cv::Mat& image) const;
  [[nodiscard]] std::vector<Followed> Follow(const FlowSource& source, const Image& view,
                                             const Rigid3& cam_from_world, const cv::Mat& image,
                                             int levels) const;

  Map& map_;
  RegistrationOptions::Flow options_;
  MappingStatistics& statistics_;
  // By the rig's camera.
  std::map<int, FlowSource> sources_;
  MappingFrame last_followed_;
};

}  // namespace ekfsfm
