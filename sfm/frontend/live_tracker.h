#pragma once

#include <deque>
#include <memory>

#include "sfm/frontend/flow_source.h"

namespace ekfsfm {

// A copy of as much of the map as it takes to place the frames after one view.
struct TrackingReference {
  FlowSource source;
  // For each of the source's matches.
  std::vector<Correspondence> points = {};
  // With only the view's camera, shift and shutter motion.
  Image viewer = {};
  // Each frame has a shift of its own.
  bool shifts = false;
  int submap = kNone;
  double readout = 0;
  // The mapping filter's state at the view.
  FilterStep step = {};
  // Counts the times that mapping has begun a new world frame.
  int world = 0;
  // Set while an IMU gives metres.
  std::optional<Similarity3> metres_from_map = {};
};

// EKFPnP ahead of the map: KLT follows the latest reference's points into each new frame.
class LiveTracker {
 public:
  LiveTracker(const Camera& camera, const RegistrationOptions& options, std::uint32_t seed)
      : filter_(camera, options.filter, seed), levels_(options.flow.klt.levels) {}

  // `reference` is of an earlier view, or null while there is none. The status is kNoPose
  // if its points are not found.
  PoseEstimate Track(ViewId view, double time, const cv::Mat& image, const cv::Mat& mask,
                     const std::shared_ptr<const TrackingReference>& reference);

  // Of the last pose.
  [[nodiscard]] bool InMetres() const { return in_metres_; }

 private:
  void StepOnto(const TrackingReference& next);
  // Returns the pose that goes with it.
  Rigid3 UpdateShift(const FilterStep& step, std::span<const Correspondence> seen);
  [[nodiscard]] std::vector<Correspondence> Follow(const Rigid3& cam_from_world,
                                                   const cv::Mat& image, const cv::Mat& mask) const;

  RobustFilter filter_;
  int levels_;
  std::shared_ptr<const TrackingReference> reference_;
  // The reference's, with the last frame's shift.
  Image viewer_;
  // The poses since the tracking reference's view, in its world.
  std::deque<std::pair<ViewId, Rigid3>> since_;
  bool is_new_world_ = true;
  bool in_metres_ = false;
};

}  // namespace ekfsfm
