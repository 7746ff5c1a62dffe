#include <opencv2/calib3d.hpp>

#include "pose/rotation.h"
#include "sfm/baselines/baselines.h"

namespace ekfsfm {

std::optional<Rigid3> SolveSqpnp(std::span<const Correspondence> matches, const Camera& camera) {
  std::vector<cv::Point3d> points;
  std::vector<cv::Point2d> rays;
  for (const Correspondence& match : matches) {
    const Eigen::Vector3d ray = camera.Unproject(match.pixel);
    points.emplace_back(match.point.x(), match.point.y(), match.point.z());
    rays.emplace_back(ray.x(), ray.y());
  }
  cv::Vec3d turn;
  cv::Vec3d shift;
  try {
    if (!cv::solvePnP(points, rays, cv::Matx33d::eye(), cv::noArray(), turn, shift, false,
                      cv::SOLVEPNP_SQPNP)) {
      return std::nullopt;
    }
  } catch (const cv::Exception&) {
    return std::nullopt;  // How OpenCV refuses too few points, or degenerate ones.
  }
  return Rigid3{ExpRotation({turn[0], turn[1], turn[2]}), {shift[0], shift[1], shift[2]}};
}

}  // namespace ekfsfm
