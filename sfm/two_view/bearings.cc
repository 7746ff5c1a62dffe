#include "sfm/two_view/bearings.h"

namespace ekfsfm {

Bearing Bearing::Of(const Camera& camera, const Keypoint& keypoint) {
  const Eigen::Vector3d ray = camera.Unproject(keypoint.Pixel()).normalized();
  const Eigen::Matrix<double, 2, 3> pixel_by_ray = camera.ProjectJacobian(ray);
  // Its pseudo-inverse, since both of its rows are square to the ray.
  const Eigen::Vector3d across = pixel_by_ray.row(1).cross(ray.transpose());
  const Eigen::Vector3d down = pixel_by_ray.row(0).cross(ray.transpose());
  return {ray, Square(keypoint.sigma / pixel_by_ray.row(0).dot(across)) *
                   (across * across.transpose() + down * down.transpose())};
}

Bearing Bearing::Of(const Image& image, int keypoint) {
  Bearing bearing = Of(image.camera, image.features.keypoints[keypoint]);
  if (!image.shutter_motion.IsZero()) bearing.ray = image.RayOf(keypoint).normalized();
  return bearing;
}

std::vector<BearingPair> ToBearings(const Image& first, const Image& second,
                                    std::span<const Match> matches) {
  std::vector<BearingPair> bearings;
  bearings.reserve(matches.size());
  for (const Match& match : matches)
    bearings.push_back({Bearing::Of(first, match.first), Bearing::Of(second, match.second)});
  return bearings;
}

double SumExplained(const Rigid3& second_from_first, std::span<const BearingPair> matches) {
  const EpipolarTest test(second_from_first);
  double sum = 0;
  for (const BearingPair& match : matches) sum += Explained(test.Error(match));
  return sum;
}

}  // namespace ekfsfm
