#include "sfm/scene/image.h"

#include "pose/single_view/pnp_solver.h"

namespace ekfsfm {

void Image::SetPose(const Rigid3& cam_from_world) {
  cam_from_world_ = cam_from_world;
  rotation_ = cam_from_world.rotation.toRotationMatrix();
  centre_ = cam_from_world.Centre();
}

Eigen::Vector3d Image::RayAt(const Eigen::Vector2d& pixel) const {
  Eigen::Vector3d ray = camera.Unproject(pixel);
  if (shutter_motion.IsZero()) return ray;
  // The shift's share depends on the point's depth, for which the view's stands in.
  ray -= LineTime(pixel, framing.size) *
         (shutter_motion.skew.cross(ray) + shutter_motion.shift / depth);
  return ray / camera.Depth(ray);
}

std::optional<Eigen::Vector2d> Image::ProjectIntoImage(const Eigen::Vector3d& in_cam) const {
  if (!(camera.Depth(in_cam) > 0)) return std::nullopt;
  const Eigen::Vector2d pixel = camera.Project(in_cam);
  if (!(pixel.minCoeff() >= 0 && pixel.x() < framing.size.x() && pixel.y() < framing.size.y()) ||
      !IsInField(camera, in_cam, pixel))
    return std::nullopt;
  if (shutter_motion.IsZero()) return pixel;
  return camera.Project(shutter_motion.AtLineOf(pixel, framing.size, in_cam));
}

double Image::ReprojectionError(const Eigen::Vector3d& point, int keypoint) const {
  const Keypoint& seen = features.keypoints[keypoint];
  return std::sqrt(SquaredReprojectionError(camera, ToCamera(point, seen.Pixel()), seen.Pixel())) /
         seen.sigma;
}

double Image::FieldOfView() const {
  const double half = framing.size.maxCoeff() / (2 * camera.MeanFocalLength());
  return 2 * (camera.IsWide() ? half : std::atan(half));
}

}  // namespace ekfsfm
