#pragma once

#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// When a pixel was read, from -1/2 to 1/2. A pose is that of the middle line. A sensor's lines run
// along its longer side, however the image is stored.
inline double LineTime(const Eigen::Vector2d& pixel, const Eigen::Vector2i& image_size) {
  const int axis = image_size.x() < image_size.y() ? 0 : 1;
  return (pixel[axis] + 0.5) / image_size[axis] - 0.5;
}

// How the scene moves in the camera's axes while a rolling shutter reads the image, line by line.
struct ShutterMotion {
  // For a camera with this velocity, in world axes as the filter has it, over a unit of time.
  static ShutterMotion Of(const Rigid3& cam_from_world, const Vector6d& velocity) {
    return {-(cam_from_world.rotation * Eigen::Vector3d(velocity.tail<3>())),
            -(cam_from_world.rotation * Eigen::Vector3d(velocity.head<3>()))};
  }

  // Of a point, from the first line to the last.
  [[nodiscard]] Eigen::Vector3d MotionOf(const Eigen::Vector3d& in_cam) const {
    return skew.cross(in_cam) + shift;
  }
  // A point in the axes of the middle line, as they were when `pixel` was read.
  [[nodiscard]] Eigen::Vector3d AtLineOf(const Eigen::Vector2d& pixel,
                                         const Eigen::Vector2i& image_size,
                                         const Eigen::Vector3d& in_cam) const {
    return in_cam + LineTime(pixel, image_size) * MotionOf(in_cam);
  }
  // The same motion, for another camera of the rig.
  [[nodiscard]] ShutterMotion SeenFrom(const Rigid3& other_from_own) const {
    return {other_from_own.rotation * skew,
            other_from_own.rotation * MotionOf(other_from_own.Centre())};
  }

  [[nodiscard]] bool IsZero() const { return skew.isZero(0) && shift.isZero(0); }
  ShutterMotion operator*(double factor) const { return {factor * skew, factor * shift}; }
  ShutterMotion operator+(const ShutterMotion& other) const {
    return {skew + other.skew, shift + other.shift};
  }

  // A rotation vector, and a length.
  Eigen::Vector3d skew = Eigen::Vector3d::Zero();
  Eigen::Vector3d shift = Eigen::Vector3d::Zero();
};

struct RollingShutter {
  // From the first line to the last, in the unit of the frames' times. Zero for a global shutter,
  // and negative if the image is stored the other way round.
  double readout = 0;
  Eigen::Vector2i image_size = Eigen::Vector2i::Ones();
};

}  // namespace ekfsfm
