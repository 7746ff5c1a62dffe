#include "sfm/matching/guided_matcher.h"

#include "pose/rotation.h"
#include "sfm/matching/keypoint_grid.h"
#include "sfm/matching/match_kernels.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {
namespace {

// The point's descriptor from the direction most like this one, unless all are too unlike.
const Descriptor* ClosestDescriptor(const Map& map, const MapPoint& point,
                                    const Eigen::Vector3d& offset, double min_cosine) {
  // Each cosine times its own size, which keeps their order and needs no root.
  double best = min_cosine * std::abs(min_cosine) * offset.squaredNorm();
  const Observation* closest = nullptr;
  for (const Observation& observation : point.track) {
    const Eigen::Vector3d ray = point.position - map.CentreOf(observation.view);
    const double along = ray.dot(offset);
    const double likeness = along * std::abs(along) / ray.squaredNorm();
    closest = likeness >= best ? &observation : closest;
    best = std::max(best, likeness);
  }
  return closest == nullptr ? nullptr
                            : &map.FeaturesOf(closest->view).descriptors[closest->keypoint];
}

// A point, and the range in a list of the keypoints that are near its projection.
struct Search {
  size_t point = 0;
  const Descriptor* descriptor = nullptr;
  size_t begin = 0;
  size_t end = 0;
};

}  // namespace

std::vector<PointMatch> MatchByProjection(const Map& map, std::span<const PointId> points,
                                          const Image& image, const PoseGuess& guess,
                                          const GuidedOptions& options) {
  const Features& features = image.features;
  const KeypointGrid grid(features.keypoints, image.framing.size);
  const Eigen::Matrix3d rotation = guess.cam_from_world.rotation.toRotationMatrix();
  const Eigen::Vector3d centre = guess.cam_from_world.Centre();
  const double max_radius = options.max_radius * image.Diagonal();

  const bool is_pose_exact = guess.covariance.isZero(0);
  const auto radius_of = [&](const MapPoint& point, const Eigen::Vector3d& offset,
                             const Eigen::Vector3d& in_cam) {
    const Eigen::Matrix<double, 2, 3> by_point = image.camera.ProjectJacobian(in_cam) * rotation;
    // A point's covariance is for the keypoints' stated sigma, which is about three real ones.
    double variance = (by_point * point.covariance).cwiseProduct(by_point).sum();
    if (!is_pose_exact) {
      const Eigen::Matrix<double, 2, 6> by_pose = PixelByPose(by_point, offset);
      variance += 9 * (by_pose * guess.covariance).cwiseProduct(by_pose).sum();
    }
    return std::min(max_radius, options.extra_radius + std::sqrt(std::max(0.0, variance)));
  };

  std::vector<TwoNearest> candidates(points.size());
  const Simd simd = ActiveSimd();
  ForEachPart(points.size(), PartCount(points.size(), 256), [&](size_t, size_t begin, size_t end) {
    std::vector<Search> searches;
    searches.reserve(end - begin);
    std::vector<int> near;
    near.reserve(4 * (end - begin));
    WithFusedMultiplyAdd([&] {
      for (size_t i = begin; i < end; ++i) {
        constexpr size_t kAhead = 4;
        if (i + kAhead < end) Prefetch(&map.Point(points[i + kAhead]).position);
        const MapPoint& point = map.Point(points[i]);
        const Eigen::Vector3d offset = point.position - centre;
        const Eigen::Vector3d in_cam = rotation * offset;
        const std::optional<Eigen::Vector2d> pixel = image.ProjectIntoImage(in_cam);
        if (!pixel) continue;
        const size_t first = near.size();
        grid.AppendWithin(*pixel, radius_of(point, offset, in_cam), near);
        if (near.size() == first) continue;
        Prefetch(point.track.data());
        searches.push_back({.point = i, .begin = first, .end = near.size()});
      }
      // In passes, so that what each needs has been fetched during the last.
      for (Search& search : searches) {
        const MapPoint& point = map.Point(points[search.point]);
        search.descriptor =
            ClosestDescriptor(map, point, point.position - centre, options.min_view_cosine);
        if (search.descriptor != nullptr) Prefetch(search.descriptor);
      }
    });
    std::vector<int> distances(near.size());
    for (const Search& search : searches) {
      if (search.descriptor == nullptr) continue;
      SquaredDistances(*search.descriptor, features.descriptors,
                       std::span(near).first(search.end).subspan(search.begin),
                       &distances[search.begin], simd);
      TwoNearest nearest;
      for (size_t k = search.begin; k < search.end; ++k) nearest.Offer(near[k], distances[k]);
      if (nearest.IsMatch(options.max_distance, options.max_ratio))
        candidates[search.point] = nearest;
    }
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
