#pragma once

#include "sfm/objects/object_tracker.h"

namespace ekfsfm {

// As published: KLT carries the first frame's keypoints along, and none is ever added.
class PaperTracker final : public ObjectTracker {
 public:
  PaperTracker(Mesh mesh, const Camera& camera, const Rigid3& first_cam_from_object,
               const TrackingOptions& options);

 private:
  void SeeFirst(const cv::Mat& grey, const Rigid3& cam_from_object) override;
  FilterStep SeeNext(const cv::Mat& grey, double time) override;
};

}  // namespace ekfsfm
