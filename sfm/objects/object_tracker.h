#pragma once

#include <memory>

#include "ekfsfm/pose/ekfpnp.h"
#include "sfm/objects/object_model.h"
#include "sfm/objects/tracking_options.h"

namespace ekfsfm {

// Follows an object of known shape through video. The world is the object's frame.
//
//   const auto tracker = MakeObjectTracker(mesh, camera, first_pose, {});
//   for (const Frame& frame : frames) Use(tracker->Track(frame.grey, frame.time));
class ObjectTracker {
 public:
  virtual ~ObjectTracker() = default;

  // kNoPose while the object is lost. Throws std::runtime_error if the first frame shows too few
  // features on the mesh.
  PoseEstimate Track(const cv::Mat& grey, double time);

  // What the last pose rests on.
  [[nodiscard]] const std::vector<Correspondence>& Points() const { return points_; }
  [[nodiscard]] const Mesh& Surface() const { return model_.Surface(); }

 protected:
  ObjectTracker(Mesh mesh, const Camera& camera, Rigid3 first_cam_from_object,
                const TrackingOptions& options, std::unique_ptr<PoseFilter> filter);

  // Those of `points` that KLT finds again from the last image, at their new pixels.
  [[nodiscard]] std::vector<Correspondence> Follow(const KltImage& image,
                                                   std::span<const Correspondence> points,
                                                   std::span<const KltTrack> tracks,
                                                   const KltOptions& options) const;

  Camera camera_;
  TrackingOptions options_;
  ObjectModel model_;
  std::unique_ptr<PoseFilter> filter_;
  KltImage last_image_;
  std::vector<Correspondence> points_;

 private:
  // Both set `points_` and `last_image_`.
  virtual void SeeFirst(const cv::Mat& grey, const Rigid3& cam_from_object) = 0;
  virtual FilterStep SeeNext(const cv::Mat& grey, double time) = 0;

  FilterStep Begin(const cv::Mat& grey, double time);

  Rigid3 first_pose_;
  bool begun_ = false;
};

// The one that `options.preset` names.
std::unique_ptr<ObjectTracker> MakeObjectTracker(Mesh mesh, const Camera& camera,
                                                 const Rigid3& first_cam_from_object,
                                                 const TrackingOptions& options);

}  // namespace ekfsfm
