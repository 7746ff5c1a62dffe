#pragma once

#include <Eigen/Geometry>

#include "ekfsfm/pose/camera.h"

namespace ekfsfm {

// A rolling shutter reads the image line by line, so a camera that turns meanwhile skews it. A
// skew is that turn from the first line to the last, as a rotation vector in the camera's axes.
class RollingShutter {
 public:
  // A sensor's lines run along its longer side, however the image is stored.
  explicit RollingShutter(const Eigen::Vector2i& image_size)
      : axis_(image_size.x() < image_size.y() ? 0 : 1), lines_(image_size[axis_]) {}

  // When a pixel was read, from -1/2 to 1/2. A pose is that of the middle line.
  [[nodiscard]] double TimeOf(const Eigen::Vector2f& pixel) const {
    return (pixel[axis_] + 0.5) / lines_ - 0.5;
  }

  // A point in the camera's axes at the time that `pixel` was read.
  [[nodiscard]] Eigen::Vector3d Skewed(const Eigen::Vector3d& in_cam, const Eigen::Vector3d& skew,
                                       const Eigen::Vector2f& pixel) const {
    return in_cam + TimeOf(pixel) * skew.cross(in_cam);
  }

  // Where a global shutter would have it.
  [[nodiscard]] Eigen::Vector2f Straightened(const Camera& camera, const Eigen::Vector3d& skew,
                                             const Eigen::Vector2f& pixel) const {
    return camera.Project(Skewed(camera.Unproject(pixel.cast<double>()), -skew, pixel))
        .cast<float>();
  }

 private:
  int axis_;
  int lines_;
};

}  // namespace ekfsfm
