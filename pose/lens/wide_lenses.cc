#include <algorithm>
#include <cmath>
#include <numbers>

#include "pose/lens/fisheye.h"

namespace ekfsfm {
namespace {

// A share of a point's distance. Nearer to an axis than this, its direction about it is undefined.
constexpr double kOnAxis = 1e-9;

double FisheyeAngle(const Camera& camera, double radius) {
  constexpr int kMaxSteps = 40;
  double low = 0;
  double high = std::numbers::pi;
  double angle = std::min(radius, 1.0);
  for (int step = 0; step < kMaxSteps; ++step) {
    const double error = FisheyeRadius(camera, angle) - radius;
    const double slope = FisheyeSlope(camera, angle);
    if (std::abs(error) < 1e-12 && slope > 0) break;
    // Past the image circle the polynomial may fold back, and then the fold is the nearest ray.
    (error > 0 || slope <= 0 ? high : low) = angle;
    const double newton = angle - error / slope;
    angle = slope > 0 && newton > low && newton < high ? newton : (low + high) / 2;
  }
  return angle;
}

}  // namespace

Camera Camera::Equirectangular(int width, int height) {
  return {.fx = width / (2 * std::numbers::pi),
          .fy = height / std::numbers::pi,
          .cx = (width - 1) / 2.0,
          .cy = (height - 1) / 2.0,
          .lens = Lens::kEquirectangular};
}

Eigen::Vector2d Camera::ProjectWide(const Eigen::Vector3d& point_in_cam) const {
  const double x = point_in_cam.x();
  const double y = point_in_cam.y();
  const double z = point_in_cam.z();
  if (lens == Lens::kEquirectangular)
    return {fx * std::atan2(x, z) + cx, fy * std::atan2(y, std::sqrt(x * x + z * z)) + cy};
  const double off_axis = std::max(std::sqrt(x * x + y * y), kOnAxis * std::abs(z));
  const double gain = FisheyeRadius(*this, std::atan2(off_axis, z)) / off_axis;
  return {fx * gain * x + cx, fy * gain * y + cy};
}

Eigen::Matrix<double, 2, 3> Camera::WideJacobian(const Eigen::Vector3d& point_in_cam) const {
  const double x = point_in_cam.x();
  const double y = point_in_cam.y();
  const double z = point_in_cam.z();
  const double squared = point_in_cam.squaredNorm();
  Eigen::Matrix<double, 2, 3> jacobian;
  if (lens == Lens::kEquirectangular) {
    const double off_pole = std::max(std::sqrt(x * x + z * z), kOnAxis * std::abs(y));
    const double across = fx / (off_pole * off_pole);
    const double down = fy / (squared * off_pole);
    jacobian << across * z, 0, -across * x, -down * x * y, down * off_pole * off_pole,
        -down * y * z;
    return jacobian;
  }
  const double off_axis = std::max(std::sqrt(x * x + y * y), kOnAxis * std::abs(z));
  const double angle = std::atan2(off_axis, z);
  const double gain = FisheyeRadius(*this, angle) / off_axis;
  const double slope = FisheyeSlope(*this, angle) / squared;
  const double outwards = (slope * z - gain) / (off_axis * off_axis);
  jacobian << fx * (gain + outwards * x * x), fx * outwards * x * y, -fx * slope * x,
      fy * outwards * x * y, fy * (gain + outwards * y * y), -fy * slope * y;
  return jacobian;
}

Eigen::Vector3d Camera::UnprojectWide(const Eigen::Vector2d& pixel) const {
  const double x = (pixel.x() - cx) / fx;
  const double y = (pixel.y() - cy) / fy;
  if (lens == Lens::kEquirectangular)
    return {std::cos(y) * std::sin(x), std::sin(y), std::cos(y) * std::cos(x)};
  const double radius = std::sqrt(x * x + y * y);
  if (radius == 0) return Eigen::Vector3d::UnitZ();
  const double angle = FisheyeAngle(*this, radius);
  const double gain = std::sin(angle) / radius;
  return {gain * x, gain * y, std::cos(angle)};
}

double Camera::ShorterWayRound(double pixels) const {
  return std::remainder(pixels, 2 * std::numbers::pi * fx);
}

}  // namespace ekfsfm
