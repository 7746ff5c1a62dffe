#pragma once

#include <Eigen/Core>

namespace ekfsfm {

enum class Lens {
  kPinhole,          // With OpenCV's rational and tangential distortion: k1 to k6, p1 and p2.
  kFisheye,          // Kannala and Brandt's, as in OpenCV: k1 to k4. It may see over 180 degrees.
  kEquirectangular,  // Longitude across and latitude down. The focal lengths are pixels per radian.
};

// Maps points to pixels, and pixels to rays. Axes: x right, y down, z forward. Pixel (0, 0) is the
// centre of the top-left pixel.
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
  double k4 = 0;
  double k5 = 0;
  double k6 = 0;
  Lens lens = Lens::kPinhole;

  // For an image of the whole sphere, with +z in its middle and -y along its top.
  static Camera Equirectangular(int width, int height);

  // Every number is finite and the focal lengths are positive.
  [[nodiscard]] bool IsValid() const;

  [[nodiscard]] bool HasDistortion() const {
    return k1 != 0 || k2 != 0 || p1 != 0 || p2 != 0 || k3 != 0 || k4 != 0 || k5 != 0 || k6 != 0;
  }

  [[nodiscard]] double MeanFocalLength() const { return (fx + fy) / 2; }

  // Whether it can see beside and behind itself.
  [[nodiscard]] bool IsWide() const { return lens != Lens::kPinhole; }

  // Along the axis for a pinhole, and else along the ray. Only a point of positive depth projects.
  [[nodiscard]] double Depth(const Eigen::Vector3d& point_in_cam) const {
    return IsWide() ? point_in_cam.norm() : point_in_cam.z();
  }

  [[nodiscard]] Eigen::Vector2d Project(const Eigen::Vector3d& point_in_cam) const {
    if (IsWide()) return ProjectWide(point_in_cam);
    Eigen::Vector2d plane = point_in_cam.head<2>() / point_in_cam.z();
    if (HasDistortion()) plane = Distort(plane);
    return {fx * plane.x() + cx, fy * plane.y() + cy};
  }

  // `pixel` less the point's projection. On a sphere, the shorter way round.
  [[nodiscard]] Eigen::Vector2d Residual(const Eigen::Vector2d& pixel,
                                         const Eigen::Vector3d& point_in_cam) const {
    Eigen::Vector2d residual = pixel - Project(point_in_cam);
    if (lens == Lens::kEquirectangular) residual.x() = ShorterWayRound(residual.x());
    return residual;
  }

  // The derivative of Project by the point.
  [[nodiscard]] Eigen::Matrix<double, 2, 3> ProjectJacobian(
      const Eigen::Vector3d& point_in_cam) const {
    if (IsWide()) return WideJacobian(point_in_cam);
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

  // The point at Depth() 1 that projects to `pixel`.
  [[nodiscard]] Eigen::Vector3d Unproject(const Eigen::Vector2d& pixel) const;

  bool operator==(const Camera&) const = default;

 private:
  [[nodiscard]] Eigen::Vector2d Distort(const Eigen::Vector2d& plane) const;
  [[nodiscard]] Eigen::Matrix2d DistortJacobian(const Eigen::Vector2d& plane) const;
  [[nodiscard]] Eigen::Vector2d ProjectWide(const Eigen::Vector3d& point_in_cam) const;
  [[nodiscard]] Eigen::Matrix<double, 2, 3> WideJacobian(const Eigen::Vector3d& point_in_cam) const;
  [[nodiscard]] Eigen::Vector3d UnprojectWide(const Eigen::Vector2d& pixel) const;
  [[nodiscard]] double ShorterWayRound(double pixels) const;
};

}  // namespace ekfsfm
