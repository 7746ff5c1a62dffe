#include "sfm/matching/guided_matcher.h"

#include "pose/rotation.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

// The point's descriptor from the direction most like this one, unless all are too unlike.
const Descriptor* ClosestDescriptor(const Map& map, const MapPoint& point,
                                    const Eigen::Vector3d& offset, double min_cosine) {
  double best = min_cosine * offset.norm();
  const Descriptor* closest = nullptr;
  for (const Observation& observation : point.track) {
    const View& view = map.views[observation.view];
    const double cosine = (point.position - view.Centre()).normalized().dot(offset);
    if (cosine < best) continue;
    best = cosine;
    closest = &view.features.descriptors[observation.keypoint];
  }
  return closest;
}

}  // namespace

std::vector<PointMatch> MatchByProjection(const Map& map, std::span<const PointId> points,
                                          const View& view, const PoseGuess& guess,
                                          const GuidedOptions& options) {
  const Features& features = view.features;
  const KeypointGrid grid(features.keypoints, view.framing.size);
  const Eigen::Matrix3d rotation = guess.cam_from_world.rotation.toRotationMatrix();
  const Eigen::Vector3d centre = guess.cam_from_world.Centre();
  const double max_radius = options.max_radius * view.Diagonal();

  std::vector<TwoNearest> candidates(points.size());
  ForEachIndex(points.size(), [&](size_t i) {
    const MapPoint& point = map.points[points[i]];
    const Eigen::Vector3d offset = point.position - centre;
    const Eigen::Vector3d in_cam = rotation * offset;
    const std::optional<Eigen::Vector2d> pixel = view.ProjectIntoImage(in_cam);
    if (!pixel) return;
    const Descriptor* descriptor = ClosestDescriptor(map, point, offset, options.min_view_cosine);
    if (descriptor == nullptr) return;

    const Eigen::Matrix<double, 2, 3> by_point = view.camera.ProjectJacobian(in_cam) * rotation;
    const Eigen::Matrix<double, 2, 6> by_pose = PixelByPose(by_point, offset);
    // A point's covariance is for the keypoints' stated sigma, which is about three real ones.
    const double variance = 9 * (by_pose * guess.covariance).cwiseProduct(by_pose).sum() +
                            (by_point * point.covariance).cwiseProduct(by_point).sum();
    const double radius =
        std::min(max_radius, options.extra_radius + std::sqrt(std::max(0.0, variance)));
    TwoNearest nearest;
    grid.ForEachWithin(*pixel, radius, [&](int keypoint) {
      nearest.Offer(keypoint, SquaredDistance(*descriptor, features.descriptors[keypoint]));
    });
    if (nearest.IsMatch(options.max_distance, options.max_ratio)) candidates[i] = nearest;
  });

  std::vector<TwoNearest> claims(features.keypoints.size());
  for (size_t i = 0; i < candidates.size(); ++i) {
    if (!candidates[i].IsEmpty()) claims[candidates[i].index].Offer(points[i], candidates[i].best);
  }
  std::vector<PointMatch> matches;
  for (int keypoint = 0; keypoint < std::ssize(claims); ++keypoint) {
    if (!claims[keypoint].IsEmpty()) matches.push_back({keypoint, claims[keypoint].index});
  }
  return matches;
}

}  // namespace ekfsfm
