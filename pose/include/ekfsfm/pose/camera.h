#pragma once

#include <Eigen/Core>

namespace ekfsfm {

// A pinhole camera with OpenCV's radial and tangential distortion. Axes: x right, y down,
// z forward. Pixel (0, 0) is the centre of the top-left pixel.
//
//   const Camera camera{.fx = 800, .fy = 800, .cx = 319.5, .cy = 239.5};
struct Camera {
  double fx = 0;
  double fy = 0;
  double cx = 0;
  double cy = 0;
  double k1 = 0;
  double k2 = 0;
  double p1 = 0;
  double p2 = 0;
  double k3 = 0;

  // Every number is finite and the focal lengths are positive.
  [[nodiscard]] bool IsValid() const;

  [[nodiscard]] bool HasDistortion() const {
    return k1 != 0 || k2 != 0 || p1 != 0 || p2 != 0 || k3 != 0;
  }

  [[nodiscard]] double MeanFocalLength() const { return (fx + fy) / 2; }

  [[nodiscard]] Eigen::Vector2d Project(const Eigen::Vector3d& point_in_cam) const {
    Eigen::Vector2d plane = point_in_cam.head<2>() / point_in_cam.z();
    if (HasDistortion()) plane = Distort(plane);
    return {fx * plane.x() + cx, fy * plane.y() + cy};
  }

  // The derivative of Project by the point.
  [[nodiscard]] Eigen::Matrix<double, 2, 3> ProjectJacobian(
      const Eigen::Vector3d& point_in_cam) const {
    const double inverse_depth = 1 / point_in_cam.z();
    const Eigen::Vector2d plane = point_in_cam.head<2>() * inverse_depth;
    const Eigen::Vector2d gain(fx * inverse_depth, fy * inverse_depth);
    Eigen::Matrix<double, 2, 3> jacobian;
    if (HasDistortion()) {
      jacobian.leftCols<2>() = gain.asDiagonal() * DistortJacobian(plane);
    } else {
      jacobian.leftCols<2>() = gain.asDiagonal();
    }
    jacobian.col(2) = -(jacobian.col(0) * plane.x() + jacobian.col(1) * plane.y());
    return jacobian;
  }

  // The point at depth 1 that projects to `pixel`.
  [[nodiscard]] Eigen::Vector3d Unproject(const Eigen::Vector2d& pixel) const;

  bool operator==(const Camera&) const = default;

 private:
  [[nodiscard]] Eigen::Vector2d Distort(const Eigen::Vector2d& plane) const;
  [[nodiscard]] Eigen::Matrix2d DistortJacobian(const Eigen::Vector2d& plane) const;
};

}  // namespace ekfsfm
