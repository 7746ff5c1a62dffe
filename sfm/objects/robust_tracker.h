#pragma once

#include "sfm/objects/object_tracker.h"

namespace ekfsfm {

// Aligns the patches that it has learned of the object, and recognises it again when it is lost.
class RobustTracker final : public ObjectTracker {
 public:
  RobustTracker(Mesh mesh, const Camera& camera, const Rigid3& first_cam_from_object,
                const TrackingOptions& options);

 private:
  void SeeFirst(const cv::Mat& grey, const Rigid3& cam_from_object) override;
  FilterStep SeeNext(const cv::Mat& grey, double time) override;

  // Follows the last frame's points by KLT, from where the filter predicts them.
  std::optional<Rigid3> FollowFromPrediction(const KltImage& image, double time);
  // Measures the model near a pose. On success, `points_` are the inliers.
  std::optional<FilterStep> Confirm(const cv::Mat& grey, double time, const Rigid3& guess,
                                    size_t min_inliers);
};

}  // namespace ekfsfm
