#pragma once

#include "sfm/matching/klt.h"
#include "sfm/registration/pose_method.h"
#include "sfm/tracking/object_model.h"

namespace ekfsfm {

struct TrackingOptions {
  Preset preset = Preset::kDefault;
  // A single-frame solver to compare with, in place of EKFPnP.
  PnpSolver rival = nullptr;
  std::uint32_t seed = 0;
};

// Follows an object of known shape through video. The world is the object's frame.
//
//   ObjectTracker tracker(mesh, camera, first_pose, {});
//   for (const Frame& frame : frames) Use(tracker.Track(frame.grey, frame.time));
class ObjectTracker {
 public:
  ObjectTracker(Mesh mesh, const Camera& camera, Rigid3 first_cam_from_object,
                const TrackingOptions& options);

  // kNoPose while the object is lost. Throws std::runtime_error if the first frame shows too few
  // features on the mesh.
  PoseEstimate Track(const cv::Mat& grey, double time);

  // What the last pose rests on.
  [[nodiscard]] const std::vector<Correspondence>& Points() const { return points_; }
  [[nodiscard]] const Mesh& Surface() const { return model_.Surface(); }

 private:
  FilterStep Begin(const cv::Mat& grey, double time);
  FilterStep TrackAsPublished(const cv::Mat& grey, double time);
  FilterStep TrackRobustly(const cv::Mat& grey, double time);
  // Follows the last frame's points by KLT, from where the filter predicts them.
  std::optional<Rigid3> FollowFromPrediction(const KltImage& image, double time);
  // Measures the model near a pose. On success, `points_` are the inliers.
  std::optional<FilterStep> Confirm(const cv::Mat& grey, double time, const Rigid3& guess,
                                    size_t min_inliers);

  Camera camera_;
  Rigid3 first_pose_;
  TrackingOptions options_;
  ObjectModel model_;
  PoseFilter filter_;
  bool begun_ = false;
  KltImage last_image_;
  std::vector<Correspondence> points_;
};

}  // namespace ekfsfm
