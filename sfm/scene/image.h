#pragma once

#include <memory>
#include <optional>

#include "pose/shutter.h"
#include "sfm/features/features.h"
#include "sfm/scene/camera_group.h"
#include "sfm/scene/ids.h"

namespace ekfsfm {

struct ReducedImage;

// One camera's picture of a frame. That of a non-keyframe keeps only the keypoints that it matched.
class Image {
 public:
  Image() = default;
  Image(const Camera& own, const Eigen::Vector2i& size) : framing{.size = size}, camera(own) {}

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
    const Eigen::Vector3d in_cam = ToCamera(point);
    return shutter_motion.IsZero() ? in_cam : shutter_motion.AtLineOf(pixel, framing.size, in_cam);
  }
  // Camera::Unproject(), in the axes of the middle line.
  [[nodiscard]] Eigen::Vector3d RayAt(const Eigen::Vector2d& pixel) const;
  [[nodiscard]] Eigen::Vector3d RayOf(int keypoint) const {
    return RayAt(features.keypoints[keypoint].Pixel());
  }
  // The pixel, if the camera sees the point inside the image. `in_cam` is for the middle line.
  [[nodiscard]] std::optional<Eigen::Vector2d> ProjectIntoImage(
      const Eigen::Vector3d& in_cam) const;
  // The derivative of a point's pixel by its position in the world.
  [[nodiscard]] Eigen::Matrix<double, 2, 3> PixelByPoint(const Eigen::Vector3d& point) const {
    return camera.ProjectJacobian(ToCamera(point)) * rotation_;
  }
  // In the keypoint's sigmas. Infinite behind the camera.
  [[nodiscard]] double ReprojectionError(const Eigen::Vector3d& point, int keypoint) const;
  // In radians, along the longer side.
  [[nodiscard]] double FieldOfView() const;
  // In pixels.
  [[nodiscard]] double Diagonal() const { return framing.size.cast<double>().norm(); }

  Features features;
  // For each keypoint, once it has a pose.
  std::vector<PointId> point_of;
  Framing framing;
  Camera camera;
  // Of the zoom's logarithm.
  double zoom_sigma = 0;
  // In pixels.
  Eigen::Vector2d shift_sigma = Eigen::Vector2d::Zero();
  // Its grey pixels, to align the tracks on at the end. May be null.
  std::shared_ptr<const ReducedImage> pixels;
  // Zero under a global shutter. Unless it was fitted to this image, it is the readout times the
  // velocity, which is a shutter motion per unit of time.
  ShutterMotion shutter_motion;
  ShutterMotion velocity;
  bool is_motion_fitted = false;
  // The median depth of the points that it sees.
  double depth = 1;
  // The place index holds it.
  bool is_place = false;
  // It has kept only the keypoints of a few points, so what it lacks says little.
  bool is_thinned = false;

 private:
  Rigid3 cam_from_world_;
  Eigen::Matrix3d rotation_ = Eigen::Matrix3d::Identity();
  Eigen::Vector3d centre_ = Eigen::Vector3d::Zero();
};

}  // namespace ekfsfm
