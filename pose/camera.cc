#include "ekfsfm/pose/camera.h"

#include <Eigen/LU>
#include <cmath>

namespace ekfsfm {
namespace {

bool IsRational(const Camera& camera) { return camera.k4 != 0 || camera.k5 != 0 || camera.k6 != 0; }

}  // namespace

bool Camera::IsValid() const {
  return fx > 0 && fy > 0 &&
         std::isfinite(fx + fy + cx + cy + k1 + k2 + p1 + p2 + k3 + k4 + k5 + k6);
}

Eigen::Vector2d Camera::Distort(const Eigen::Vector2d& plane) const {
  const double x = plane.x();
  const double y = plane.y();
  const double r2 = x * x + y * y;
  double radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
  if (IsRational(*this)) radial /= 1 + r2 * (k4 + r2 * (k5 + r2 * k6));
  return {x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x),
          y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)};
}

Eigen::Matrix2d Camera::DistortJacobian(const Eigen::Vector2d& plane) const {
  const double x = plane.x();
  const double y = plane.y();
  const double r2 = x * x + y * y;
  double radial = 1 + r2 * (k1 + r2 * (k2 + r2 * k3));
  double slope = 2 * (k1 + r2 * (2 * k2 + 3 * r2 * k3));
  if (IsRational(*this)) {
    const double divisor = 1 + r2 * (k4 + r2 * (k5 + r2 * k6));
    radial /= divisor;
    slope = (slope - 2 * radial * (k4 + r2 * (2 * k5 + 3 * r2 * k6))) / divisor;
  }
  const double mixed = slope * x * y + 2 * p1 * x + 2 * p2 * y;
  Eigen::Matrix2d jacobian;
  jacobian << radial + slope * x * x + 2 * p1 * y + 6 * p2 * x, mixed, mixed,
      radial + slope * y * y + 2 * p2 * x + 6 * p1 * y;
  return jacobian;
}

Eigen::Vector3d Camera::Unproject(const Eigen::Vector2d& pixel) const {
  if (IsWide()) return UnprojectWide(pixel);
  const Eigen::Vector2d distorted((pixel.x() - cx) / fx, (pixel.y() - cy) / fy);
  Eigen::Vector2d plane = distorted;
  constexpr int kMaxNewtonSteps = 20;
  for (int step = 0; HasDistortion() && step < kMaxNewtonSteps; ++step) {
    const Eigen::Vector2d error = Distort(plane) - distorted;
    const Eigen::Matrix2d jacobian = DistortJacobian(plane);
    // Where the polynomial folds back there is no inverse to find.
    if (error.squaredNorm() < 1e-24 || jacobian.determinant() < 1e-3) break;
    plane -= jacobian.inverse() * error;
  }
  return {plane.x(), plane.y(), 1};
}

}  // namespace ekfsfm
