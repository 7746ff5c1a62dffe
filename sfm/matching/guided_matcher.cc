#include "sfm/matching/guided_matcher.h"

#include <numeric>

#include "pose/rotation.h"
#include "sfm/matching/two_nearest.h"
#include "sfm/parallel.h"

namespace ekfsfm {
namespace {

// Keypoints sorted into square cells, about one to a cell.
class KeypointGrid {
 public:
  KeypointGrid(const std::vector<Keypoint>& keypoints, const Eigen::Vector2i& image_size)
      : cells_per_pixel_(std::sqrt(static_cast<double>(keypoints.size() + 1) / image_size.prod())),
        last_cell_((image_size.cast<double>() * cells_per_pixel_).cast<int>()),
        starts_((last_cell_ + 1).prod() + 1, 0),
        entries_(keypoints.size()) {
    for (const Keypoint& keypoint : keypoints) ++starts_[IndexOf(CellOf(keypoint.Pixel()))];
    std::partial_sum(starts_.begin(), starts_.end(), starts_.begin());
    for (int i = 0; i < std::ssize(keypoints); ++i) {
      entries_[--starts_[IndexOf(CellOf(keypoints[i].Pixel()))]] = {keypoints[i].pixel, i};
    }
  }

  template <typename Visit>
  void ForEachWithin(const Eigen::Vector2d& centre, double radius, const Visit& visit) const {
    const Eigen::Array2i low = CellOf(centre.array() - radius);
    const Eigen::Array2i high = CellOf(centre.array() + radius);
    for (int y = low.y(); y <= high.y(); ++y) {
      for (int i = starts_[IndexOf({low.x(), y})]; i < starts_[IndexOf({high.x(), y}) + 1]; ++i) {
        const auto& [pixel, index] = entries_[i];
        if ((pixel.cast<double>() - centre).squaredNorm() <= radius * radius) visit(index);
      }
    }
  }

 private:
  [[nodiscard]] Eigen::Array2i CellOf(const Eigen::Array2d& pixel) const {
    return (pixel * cells_per_pixel_).cast<int>().max(0).min(last_cell_);
  }
  [[nodiscard]] int IndexOf(const Eigen::Array2i& cell) const {
    return cell.y() * (last_cell_.x() + 1) + cell.x();
  }

  double cells_per_pixel_;
  Eigen::Array2i last_cell_;
  std::vector<int> starts_;
  std::vector<std::pair<Eigen::Vector2f, int>> entries_;
};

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
                                          const Features& features, const PoseGuess& guess,
                                          const GuidedOptions& options) {
  const KeypointGrid grid(features.keypoints, map.image_size);
  const Eigen::Matrix3d rotation = guess.cam_from_world.rotation.toRotationMatrix();
  const Eigen::Vector3d centre = guess.cam_from_world.Centre();
  const double max_radius = options.max_radius * map.image_size.cast<double>().norm();

  std::vector<TwoNearest> candidates(points.size());
  ForEachIndex(points.size(), [&](size_t i) {
    const MapPoint& point = map.points[points[i]];
    const Eigen::Vector3d offset = point.position - centre;
    const Eigen::Vector3d in_cam = rotation * offset;
    const std::optional<Eigen::Vector2d> pixel = map.ProjectIntoImage(in_cam);
    if (!pixel) return;
    const Descriptor* descriptor = ClosestDescriptor(map, point, offset, options.min_view_cosine);
    if (descriptor == nullptr) return;

    const Eigen::Matrix<double, 2, 3> by_point = map.camera.ProjectJacobian(in_cam) * rotation;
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
