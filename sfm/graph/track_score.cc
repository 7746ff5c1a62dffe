#include "sfm/graph/track_score.h"

#include <Eigen/LU>

#include "sfm/two_view/bearings.h"

namespace ekfsfm {
namespace {

struct Sight {
  ViewId view;
  // In the world's axes.
  Eigen::Vector3d ray;
  Eigen::Vector3d centre;
  double variance;
  double squared_error = 0;
};

// The point is a direction and an inverse depth from the first view, so it may be at infinity.
void FitPoint(std::span<Sight> sights) {
  constexpr int kRounds = 4;
  Eigen::Vector3d direction = sights[0].ray;
  double inverse_depth = 0;
  const auto towards = [&](const Sight& sight) -> Eigen::Vector3d {
    return direction + inverse_depth * (sights[0].centre - sight.centre);
  };
  for (int round = 0; round < kRounds; ++round) {
    Eigen::Matrix4d normal = 1e-12 * Eigen::Matrix4d::Identity();
    Eigen::Vector4d right = Eigen::Vector4d::Zero();
    for (const Sight& sight : sights) {
      Eigen::Matrix<double, 3, 4> slope;
      slope << Skew(sight.ray), sight.ray.cross(sights[0].centre - sight.centre);
      const double weight = 1 / (sight.variance * (1 + sight.squared_error));
      normal += weight * slope.transpose() * slope;
    }
    // Holds the direction's part along the first ray at 1.
    const double hold = normal.trace();
    normal.topLeftCorner<3, 3>() += hold * sights[0].ray * sights[0].ray.transpose();
    right.head<3>() = hold * sights[0].ray;
    const Eigen::Vector4d point = normal.inverse() * right;
    direction = point.head<3>();
    inverse_depth = std::max(0.0, point[3]);
    for (Sight& sight : sights)
      sight.squared_error =
          (towards(sight).normalized() - sight.ray).squaredNorm() / sight.variance;
  }
}

}  // namespace

TrackScore::TrackScore(const Map& map, std::span<const Track> tracks)
    : sightings_(map.ViewCount(), 0) {
  for (const Track& track : tracks) {
    auto& own = tracks_.emplace_back();
    for (const Observation& seen : track) {
      own.emplace_back(seen.view, map.KeypointOf(seen));
      ++sightings_[seen.view];
    }
  }
}

double TrackScore::Of(const Map& map) const {
  // Two halves then score 7 % less than a whole that fits as well.
  constexpr double kPowerOfSize = 0.1;
  // A focal length for each view can fit what is no zoom.
  constexpr double kWorthWithZoom = 0.95;
  std::vector<double> explained(sightings_.size(), 0);
  for (const auto& track : tracks_) {
    std::map<int, std::vector<Sight>> by_submap;
    for (const auto& [view, keypoint] : track) {
      if (!map.IsRegistered(view)) continue;
      const Image& image = map.ImageOf(view);
      const Bearing bearing = Bearing::Of(image.camera, keypoint);
      const Eigen::Vector3d ray = ShutterMotion{image.shutter_motion.skew * -1.0}.AtLineOf(
          keypoint.Pixel(), image.framing.size, bearing.ray);
      by_submap[map.SubmapOf(view)].push_back({view,
                                               image.Rotation().transpose() * ray.normalized(),
                                               image.Centre(), bearing.covariance.trace() / 2});
    }
    for (auto& [submap, sights] : by_submap) {
      if (sights.size() < 2) continue;
      FitPoint(sights);
      for (const Sight& sight : sights) explained[sight.view] += Explained(sight.squared_error);
    }
  }
  const auto views =
      static_cast<double>(std::ssize(sightings_) - std::ranges::count(sightings_, 0));
  std::map<int, std::pair<double, int>> sums;
  for (ViewId view = 0; view < std::ssize(sightings_); ++view) {
    if (sightings_[view] == 0) continue;
    auto& [sum, size] = sums[map.SubmapOf(view)];
    const bool zooms = map.Cameras()[map.GroupOf(view)].zooms;
    sum += (zooms ? kWorthWithZoom : 1) * explained[view] / sightings_[view];
    ++size;
  }
  double score = 0;
  for (const auto& [submap, model] : sums)
    score += model.first / views * std::pow(model.second / views, kPowerOfSize);
  return score;
}

}  // namespace ekfsfm
