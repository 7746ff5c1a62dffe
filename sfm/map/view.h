#pragma once

#include <optional>

#include "ekfsfm/pose/ekfpnp.h"
#include "pose/shutter.h"
#include "sfm/features/features.h"
#include "sfm/map/camera_group.h"
#include "sfm/map/fix.h"

namespace ekfsfm {

using ViewId = int;
using PointId = int;
constexpr int kNone = -1;

// A keypoint of one view, and the pixel in a later one that KLT took for the same spot.
struct Arrival {
  int keypoint = kNone;
  Eigen::Vector2f pixel = Eigen::Vector2f::Zero();
};

// How a view came to be where it is.
enum class Tie {
  kFirm,   // Many points lead to it from the view before.
  kWeak,   // Few do, or only two-view geometry, or nothing but likeness put that view before it.
  kGuess,  // Both: few points, from a view that likeness chose.
  kJump,   // It was recognised somewhere else in the map.
  kStart,  // It began a segment.
};

// One input frame. Only keyframes appear in tracks. Other frames keep just the keypoints that
// they matched, and follow a keyframe.
class View {
 public:
  [[nodiscard]] bool IsRegistered() const { return segment != kNone; }
  [[nodiscard]] const Rigid3& CamFromWorld() const { return cam_from_world_; }
  [[nodiscard]] const Eigen::Matrix3d& Rotation() const { return rotation_; }
  [[nodiscard]] const Eigen::Vector3d& Centre() const { return centre_; }
  [[nodiscard]] Eigen::Vector3d ToCamera(const Eigen::Vector3d& point) const {
    return rotation_ * (point - centre_);
  }
  void SetPose(const Rigid3& cam_from_world);

  // As the camera was when it read `pixel`.
  [[nodiscard]] Eigen::Vector3d ToCamera(const Eigen::Vector3d& point,
                                         const Eigen::Vector2d& pixel) const {
    Eigen::Vector3d in_cam = ToCamera(point);
    if (sweep.IsZero()) return in_cam;
    return in_cam + LineTime(pixel, framing.size) * sweep.MotionOf(in_cam);
  }
  // Camera::Unproject(), in the axes of the middle line.
  [[nodiscard]] Eigen::Vector3d RayOf(int keypoint) const;
  // The pixel, if the camera sees the point inside the image. `in_cam` is for the middle line.
  [[nodiscard]] std::optional<Eigen::Vector2d> ProjectIntoImage(
      const Eigen::Vector3d& in_cam) const;
  // What its covariance would be if it were fixed to the other.
  [[nodiscard]] Matrix6d CovarianceFrom(const View& other) const;
  // The sum over the three axes. Infinite for what is not a number.
  [[nodiscard]] double OrientationVariance() const;
  // In radians, along the longer side.
  [[nodiscard]] double FieldOfView() const;
  // In pixels.
  [[nodiscard]] double Diagonal() const { return framing.size.cast<double>().norm(); }

  double time = 0;
  Features features;
  // The map keeps the camera in step with the framing and its group.
  Framing framing;
  Camera camera;
  // Zero under a global shutter. Unless it was fitted to this image, it is the readout times the
  // velocity, which is a sweep per unit of time.
  Sweep sweep;
  Sweep velocity;
  bool is_sweep_fitted = false;
  // Of the zoom's logarithm.
  double zoom_sigma = 0;
  // For each keypoint.
  std::vector<PointId> point_of;
  // Views of one segment share a world frame.
  int segment = kNone;
  bool keyframe = false;
  // The place index holds it.
  bool is_place = false;
  // It has kept only the keypoints of a few points, so what it lacks says little.
  bool is_thinned = false;
  // The pose was given, and is never changed.
  bool known = false;
  // What a frame that is not a keyframe moves with.
  ViewId parent = kNone;
  Rigid3 cam_from_parent;
  // The frame that it follows. That is the last, unless the frames were reordered by likeness.
  ViewId before = kNone;
  bool is_reordered = false;
  // Its place in the capture's own order, or kNone if that means nothing.
  int position = kNone;
  // The keyframe that it was placed from. If that tie is wrong, so are all that hang on this view.
  ViewId placed_from = kNone;
  Tie tie = Tie::kFirm;
  // It had a pose, which was too uncertain or which other views contradicted.
  bool withdrawn = false;
  // The view whose keypoints KLT followed into this one.
  ViewId followed_from = kNone;
  // The next view with features of its own, and where KLT followed this one's keypoints to there.
  ViewId followed_to = kNone;
  std::vector<Arrival> arrivals;
  // What the filter said when the view was registered.
  PoseEstimate filtered;
  // The median depth of the points that it sees.
  double depth = 1;
  Matrix6d covariance = Matrix6d::Zero();
  // The part of its orientation's variance that errors which many points share have added.
  double shared_variance = 0;
  // The last adjustment should have given it its covariance, and could not.
  bool has_stale_covariance = false;
  std::optional<Fix> fix;
  // An IMU alone placed it, so it has neither points nor a parent.
  bool coasted = false;

 private:
  Rigid3 cam_from_world_;
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
  Eigen::Vector3d centre_ = Eigen::Vector3d::Zero();
};

}  // namespace ekfsfm
