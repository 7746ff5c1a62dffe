#pragma once

#include <array>

#include "ekfsfm/pose/camera.h"

// The innermost step of the filter, triangulation and bundle adjustment. It is written in
// scalars, because Eigen loads in pairs what it has just stored singly, and the processor waits
// each time.
namespace ekfsfm {

// The pixel seen less the pixel projected, and how the latter moves with the point.
struct Reprojection {
  struct Row {
    Row operator*(double factor) const {
      return {factor * error, factor * x, factor * y, factor * z};
    }
    Row operator+(const Row& other) const {
      return {error + other.error, x + other.x, y + other.y, z + other.z};
    }

    // As in PixelByPose().
    [[nodiscard]] std::array<double, 6> ByPose(const Eigen::Vector3d& point,
                                               const Eigen::Vector3d& centre) const {
      const double dx = point.x() - centre.x();
      const double dy = point.y() - centre.y();
      const double dz = point.z() - centre.z();
      return {-x, -y, -z, y * dz - z * dy, z * dx - x * dz, x * dy - y * dx};
    }

    // With the other row, as far as the point's covariance causes it.
    [[nodiscard]] double Covariance(const Eigen::Matrix3d& of_point, const Row& other) const {
      const auto along = [&](int k) {
        return x * of_point(0, k) + y * of_point(1, k) + z * of_point(2, k);
      };
      return along(0) * other.x + along(1) * other.y + along(2) * other.z;
    }

    double error = 0;
    // By the point's coordinates in the world.
    double x = 0;
    double y = 0;
    double z = 0;
  };

  // The rows mean nothing otherwise.
  [[nodiscard]] bool IsInFront() const { return depth > 0; }
  [[nodiscard]] double SquaredError() const {
    return across.error * across.error + down.error * down.error;
  }

  Row across;
  Row down;
  double depth = 0;
};

inline bool IsPlainPinhole(const Camera& camera) {
  return !camera.IsWide() && !camera.HasDistortion();
}

// `in_cam()` gives the point in the camera's axes as they were when the pixel was read. It is not
// called if the view `is_plain`: a pinhole without distortion, under a global shutter.
template <typename Pixel, typename InCamera>
Reprojection Reproject(const Camera& camera, bool is_plain, const Eigen::Matrix3d& rotation,
                       const Eigen::Vector3d& centre, const Eigen::Vector3d& point,
                       const Pixel& pixel, const InCamera& in_cam) {
  Reprojection::Row across;
  Reprojection::Row down;
  double depth = 0;
  if (is_plain) {
    const auto along = [&](int axis) {
      return rotation(axis, 0) * (point.x() - centre.x()) +
             rotation(axis, 1) * (point.y() - centre.y()) +
             rotation(axis, 2) * (point.z() - centre.z());
    };
    depth = along(2);
    const auto row = [&, inverse_depth = 1 / depth](int axis, double focal, double middle) {
      const double slope = along(axis) * inverse_depth;
      const auto by = [&](int k) {
        return focal * inverse_depth * (rotation(axis, k) - slope * rotation(2, k));
      };
      return Reprojection::Row{pixel[axis] - middle - focal * slope, by(0), by(1), by(2)};
    };
    across = row(0, camera.fx, camera.cx);
    down = row(1, camera.fy, camera.cy);
  } else {
    const Eigen::Vector3d own = in_cam();
    depth = camera.Depth(own);
    const Eigen::Vector2d residual = camera.Residual(pixel.template cast<double>(), own);
    const Eigen::Matrix<double, 2, 3> by_point = camera.ProjectJacobian(own) * rotation;
    across = {residual.x(), by_point(0, 0), by_point(0, 1), by_point(0, 2)};
    down = {residual.y(), by_point(1, 0), by_point(1, 1), by_point(1, 2)};
  }
  return {across, down, depth};
}

}  // namespace ekfsfm
