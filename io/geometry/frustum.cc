#include "io/geometry/frustum.h"

#include <algorithm>

#include "pose/rotation.h"

namespace ekfsfm {

Frustum Frustum::Of(const SceneCamera& camera, const Rigid3& cam_from_world) {
  constexpr double kMaxHalfAngleDeg = 70;
  const Camera& lens = camera.camera;
  const auto slope_at = [&](double x, double y) {
    const Eigen::Vector3d ray = lens.Unproject({x, y});
    return std::tan(std::min(Radians(kMaxHalfAngleDeg), std::atan2(ray.head<2>().norm(), ray.z())));
  };
  const double left = -slope_at(0, lens.cy);
  const double top = -slope_at(lens.cx, 0);
  const double right = camera.width > 0 ? slope_at(camera.width - 1, lens.cy) : -left;
  const double bottom = camera.height > 0 ? slope_at(lens.cx, camera.height - 1) : -top;
  Frustum frustum{cam_from_world,
                  {{{left, top, 1}, {right, top, 1}, {right, bottom, 1}, {left, bottom, 1}}}};
  for (Eigen::Vector3d& corner : frustum.corners) corner.normalize();
  return frustum;
}

}  // namespace ekfsfm
