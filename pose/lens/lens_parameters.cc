#include "pose/lens/lens_parameters.h"

#include <Eigen/Cholesky>
#include <cmath>

#include "pose/lens/fisheye.h"

namespace ekfsfm {

double ValueOf(const Camera& camera, int parameter) {
  switch (parameter) {
    case LensParameter::kFocal: return std::log(camera.fx);
    case LensParameter::kK1: return camera.k1;
    case LensParameter::kK2: return camera.k2;
    case LensParameter::kCentreX: return camera.cx;
    case LensParameter::kCentreY: return camera.cy;
    case LensParameter::kAspect: return std::log(camera.fy / camera.fx);
    case LensParameter::kK3: return camera.k3;
    default: return camera.k4;
  }
}

void MoveParameter(Camera& camera, int parameter, double step) {
  switch (parameter) {
    case LensParameter::kFocal: camera = Zoomed(camera, std::exp(step)); break;
    case LensParameter::kK1: camera.k1 += step; break;
    case LensParameter::kK2: camera.k2 += step; break;
    case LensParameter::kCentreX: camera.cx += step; break;
    case LensParameter::kCentreY: camera.cy += step; break;
    case LensParameter::kAspect: camera.fy *= std::exp(step); break;
    case LensParameter::kK3: camera.k3 += step; break;
    default: camera.k4 += step;
  }
}

Eigen::Matrix<double, 2, LensParameter::kCount> PixelByLens(const Camera& camera,
                                                            const Eigen::Vector3d& in_cam,
                                                            const Eigen::Vector2d& projected) {
  // Where it would be without distortion, in focal lengths.
  Eigen::Vector2d ideal = in_cam.head<2>();
  const double off_axis = camera.IsWide() ? ideal.norm() : 0;
  ideal *= off_axis > 0 ? std::atan2(off_axis, in_cam.z()) / off_axis : 1 / in_cam.z();
  const double r2 = ideal.squaredNorm();
  Eigen::Vector2d by_k1(camera.fx * ideal.x() * r2, camera.fy * ideal.y() * r2);
  if (!camera.IsWide()) by_k1 /= 1 + r2 * (camera.k4 + r2 * (camera.k5 + r2 * camera.k6));

  Eigen::Matrix<double, 2, LensParameter::kCount> jacobian;
  jacobian.col(LensParameter::kFocal) << projected.x() - camera.cx, projected.y() - camera.cy;
  jacobian.col(LensParameter::kAspect) << 0, projected.y() - camera.cy;
  jacobian.middleCols<2>(LensParameter::kCentreX).setIdentity();
  jacobian.col(LensParameter::kK1) = by_k1;
  jacobian.col(LensParameter::kK2) = r2 * by_k1;
  jacobian.col(LensParameter::kK3) = r2 * r2 * by_k1;
  jacobian.col(LensParameter::kK4) = r2 * r2 * r2 * by_k1;
  return jacobian;
}

double AngleAtRadius(const Camera& camera, double pixels) {
  const Eigen::Vector3d ray = camera.Unproject({camera.cx + pixels, camera.cy});
  return std::atan2(ray.head<2>().norm(), ray.z());
}

Camera WithOtherLens(const Camera& camera, Lens lens, double reach, int terms) {
  constexpr int kSamples = 16;
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::Zero();
  for (int i = 1; i <= kSamples; ++i) {
    const double pixels = reach * i / kSamples;
    const double angle = AngleAtRadius(camera, pixels);
    const double ideal = lens == Lens::kFisheye ? angle : std::tan(angle);
    Eigen::Vector3d powers(std::pow(ideal, 3), std::pow(ideal, 5), std::pow(ideal, 7));
    powers.tail(3 - terms).setZero();
    normal += powers * powers.transpose();
    right += powers * (pixels / camera.fx - ideal);
  }
  const Eigen::Vector3d k = normal.ldlt().solve(right);
  return {.fx = camera.fx,
          .fy = camera.fy,
          .cx = camera.cx,
          .cy = camera.cy,
          .k1 = k[0],
          .k2 = k[1],
          .k3 = k[2],
          .lens = lens};
}

bool IsInField(const Camera& camera, const Eigen::Vector3d& in_cam,
               const Eigen::Vector2d& projected) {
  if (camera.lens == Lens::kEquirectangular) return true;
  if (camera.lens == Lens::kFisheye) {
    const double angle = std::atan2(in_cam.head<2>().norm(), in_cam.z());
    return FisheyeSlope(camera, angle) > 0 && FisheyeRadius(camera, angle) >= angle / 2;
  }
  if (!camera.HasDistortion()) return true;
  const double undistorted = camera.MeanFocalLength() * in_cam.head<2>().norm() / in_cam.z();
  return undistorted <= 2 * (projected - Eigen::Vector2d(camera.cx, camera.cy)).norm() + 1;
}

}  // namespace ekfsfm
