#include "sfm/map/view.h"

#include "pose/rotation.h"

namespace ekfsfm {

void View::SetPose(const Rigid3& cam_from_world) {
  cam_from_world_ = cam_from_world;
  rotation_ = cam_from_world.rotation.toRotationMatrix();
  centre_ = cam_from_world.Centre();
}

Eigen::Vector3d View::RayOf(int keypoint) const {
  const Eigen::Vector2d pixel = features.keypoints[keypoint].Pixel();
  Eigen::Vector3d ray = camera.Unproject(pixel);
  if (sweep.IsZero()) return ray;
  // The shift's share depends on the point's depth, for which the view's stands in.
  ray -= LineTime(pixel, framing.size) * (sweep.skew.cross(ray) + sweep.shift / depth);
  return ray / camera.Depth(ray);
}

std::optional<Eigen::Vector2d> View::ProjectIntoImage(const Eigen::Vector3d& in_cam) const {
  if (!(camera.Depth(in_cam) > 0)) return std::nullopt;
  const Eigen::Vector2d pixel = camera.Project(in_cam);
  if (!(pixel.minCoeff() >= 0 && pixel.x() < framing.size.x() && pixel.y() < framing.size.y()) ||
      !IsInField(camera, in_cam, pixel))
    return std::nullopt;
  if (sweep.IsZero()) return pixel;
  return camera.Project(in_cam + LineTime(pixel, framing.size) * sweep.MotionOf(in_cam));
}

Matrix6d View::CovarianceFrom(const View& other) const {
  Matrix6d by_other = Matrix6d::Identity();
  by_other.topRightCorner<3, 3>() = -Skew(Centre() - other.Centre());
  return by_other * other.covariance * by_other.transpose();
}

double View::OrientationVariance() const {
  const double variance = covariance.diagonal().tail<3>().sum();
  return std::isnan(variance) ? std::numeric_limits<double>::infinity() : variance;
}

double View::FieldOfView() const {
  const double half = framing.size.maxCoeff() / (2 * camera.MeanFocalLength());
  return 2 * (camera.IsWide() ? half : std::atan(half));
}

}  // namespace ekfsfm
