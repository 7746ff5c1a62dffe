#include "pose/single_view/p3p.h"

namespace ekfsfm {
namespace {

Eigen::Matrix3d TriangleAxes(const Triple& corners) {
  Eigen::Matrix3d axes;
  axes.col(0) = (corners[2] - corners[0]).normalized();
  axes.col(2) = axes.col(0).cross(corners[1] - corners[0]).normalized();
  axes.col(1) = axes.col(2).cross(axes.col(0));
  return axes;
}

}  // namespace

DistanceRatios::DistanceRatios(const Triple& rays, const Triple& points) {
  const double base = (points[0] - points[2]).squaredNorm();
  const double side01 = (points[0] - points[1]).squaredNorm() / base;
  const double side12 = (points[1] - points[2]).squaredNorm() / base;
  const double cos01 = rays[0].dot(rays[1]);
  const Polynomial<3> base_over_s2{{1, -2 * rays[0].dot(rays[2]), 1}};

  numerator = {{-1, 0, 1}};
  numerator.AddScaled(side01 - side12, base_over_s2);
  denominator = {{-2 * cos01, 2 * rays[1].dot(rays[2])}};
  quartic = numerator * numerator;
  quartic.AddScaled(1, denominator * denominator);
  quartic.AddScaled(-2 * cos01, numerator * denominator);
  quartic.AddScaled(-side01, base_over_s2 * denominator * denominator);
}

FewOf<Rigid3, 4> SolveP3p(const Triple& rays, const Triple& points) {
  FewOf<Rigid3, 4> poses;
  const Eigen::Vector3d base = points[2] - points[0];
  if (!(base.cross(points[1] - points[0]).norm() > 1e-8 * base.squaredNorm())) return poses;

  const DistanceRatios ratios(rays, points);
  const Eigen::Matrix3d world_axes = TriangleAxes(points);
  for (const double v : ratios.quartic.Roots(1 / kMaxDistanceRatio, kMaxDistanceRatio)) {
    const double u = ratios.numerator(v) / ratios.denominator(v);
    if (!(u > 0 && u < kMaxDistanceRatio)) continue;
    const double s = base.norm() / (v * rays[2] - rays[0]).norm();
    const Triple in_cam = {s * rays[0], u * s * rays[1], v * s * rays[2]};
    const Eigen::Matrix3d rotation = TriangleAxes(in_cam) * world_axes.transpose();
    poses.Add({Eigen::Quaterniond(rotation).normalized(), in_cam[0] - rotation * points[0]});
  }
  return poses;
}

}  // namespace ekfsfm
