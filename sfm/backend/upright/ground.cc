#include "sfm/backend/upright/ground.h"

#include <algorithm>
#include <cmath>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "pose/align_points.h"
#include "pose/statistics.h"

namespace ekfsfm {

GroundSearch::GroundSearch(const Reconstruction& scene, int model) {
  constexpr size_t kSample = 3000;
  constexpr double kShareOfDistance = 0.006;
  const std::vector<ScenePoint>& all = scene.models[model].points;
  for (size_t i = 0; i < all.size(); i += all.size() / kSample + 1) {
    double nearest = HUGE_VAL;
    for (const ScenePoint::Sighting& seen : all[i].track)
      nearest =
          std::min(nearest, (scene.frames[seen.frame].cam_from_world * all[i].position).norm());
    points_.push_back({all[i].position, kShareOfDistance * nearest});
  }
  for (const ReconstructedFrame& frame : scene.frames) {
    if (frame.model == model && frame.keyframe) centres_.push_back(frame.cam_from_world.Centre());
  }
}

// A plane that only cuts through walls has as many points beside it as on it.
double GroundSearch::SupportOf(const Ground& plane, std::span<const Point> points) {
  double on = 0;
  double above = 0;
  double below = 0;
  for (const Point& point : points) {
    const double off = (plane.up.dot(point.position) - plane.height) / point.tolerance;
    on += std::abs(off) < 1 ? 1 : 0;
    above += off > 2 && off < 6 ? 0.5 : 0;
    below += off < -2 && off > -6 ? 0.5 : 0;
  }
  return on - above - 3 * below;
}

Ground GroundSearch::Refined(Ground plane, std::span<const Point> points) {
  constexpr double kMinWidthOverLength = 0.1;
  for (const double band : {2.0, 1.5, 1.0, 1.0, 0.7, 0.7}) {
    std::vector<Eigen::Vector3d> near;
    for (const Point& point : points) {
      if (std::abs(plane.up.dot(point.position) - plane.height) < band * point.tolerance)
        near.push_back(point.position);
    }
    if (near.size() < 3) return {};
    const Spread spread(near);
    // An edge lies in many planes.
    if (!(spread.sizes[1] > std::max(kMinWidthOverLength * spread.sizes[2], 8 * spread.sizes[0])))
      return {};
    plane.up = (spread.axes.col(0).dot(plane.up) < 0 ? -1 : 1) * spread.axes.col(0);
    plane.height = plane.up.dot(spread.mean);
  }
  plane.support = SupportOf(plane, points);
  return plane;
}

bool GroundSearch::IsUnderCameras(const Ground& plane) const {
  return 20 * std::ranges::count_if(centres_,
                                    [&](const Eigen::Vector3d& centre) {
                                      return plane.up.dot(centre) < plane.height;
                                    }) <
         std::ssize(centres_);
}

double GroundSearch::MinSupport() const {
  return std::max(20.0, 0.015 * static_cast<double>(points_.size()));
}

std::vector<Ground> GroundSearch::Planes(const Holding& holding) const {
  constexpr size_t kMaxPlanes = 4;
  constexpr int kTriples = 20000;
  constexpr int kMaxScored = 600;
  constexpr int kNeighbourDraws = 8;
  std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
  std::vector<Point> left = points_;
  const auto draw = [&]() -> const Eigen::Vector3d& {
    return left[random() % left.size()].position;
  };
  // Points that are near each other are likelier to share a surface.
  const auto draw_near = [&](const Eigen::Vector3d& seed) {
    Eigen::Vector3d nearest = draw();
    for (int i = 1; i < kNeighbourDraws; ++i) {
      if (const Eigen::Vector3d& other = draw(); (other - seed).norm() < (nearest - seed).norm())
        nearest = other;
    }
    return nearest;
  };
  std::vector<Ground> planes;
  while (planes.size() < kMaxPlanes && static_cast<double>(left.size()) > MinSupport()) {
    Ground best;
    for (int trial = 0, scored = 0; trial < kTriples && scored < kMaxScored; ++trial) {
      const Eigen::Vector3d& seed = draw();
      const Eigen::Vector3d side = draw_near(seed) - seed;
      Ground plane{side.cross(draw_near(seed) - seed).normalized()};
      if (plane.up.dot(centres_[centres_.size() / 2] - seed) < 0) plane.up = -plane.up;
      plane.height = plane.up.dot(seed);
      if (plane.up.isZero() || holding.CostOf(plane.up) > 2 * Holding::kMaxCost) continue;
      ++scored;
      if (SupportOf(plane, left) < std::max(best.support, MinSupport()) / 2) continue;
      plane = Refined(plane, left);
      if (plane.support > best.support && holding.CostOf(plane.up) < 2 * Holding::kMaxCost &&
          IsUnderCameras(plane))
        best = plane;
    }
    if (best.support < MinSupport()) break;
    planes.push_back(best);
    std::erase_if(left, [&](const Point& point) {
      return std::abs(best.up.dot(point.position) - best.height) < 3 * point.tolerance;
    });
  }
  return planes;
}

std::optional<double> GroundSearch::HeightOfFloor(const Eigen::Vector3d& up) const {
  std::vector<Ground> levels;
  double most = 0;
  for (const Point& point : points_) {
    Ground level{up, up.dot(point.position)};
    level.support = SupportOf(level, points_);
    if (level.support < MinSupport() || !IsUnderCameras(level)) continue;
    levels.push_back(level);
    most = std::max(most, level.support);
  }
  // A pit or a reflection is lower than the floor, and far smaller.
  constexpr double kMinShare = 0.1;
  std::erase_if(levels, [&](const Ground& level) { return level.support < kMinShare * most; });
  if (levels.empty()) return std::nullopt;
  double height = std::ranges::min(levels, {}, &Ground::height).height;
  for (int step = 0; step < 4; ++step) {
    std::vector<double> near;
    for (const Point& point : points_) {
      if (std::abs(up.dot(point.position) - height) < 2 * point.tolerance)
        near.push_back(up.dot(point.position));
    }
    height = Median(near);
  }
  return height;
}

double GroundSearch::HeightOfLowest(const Eigen::Vector3d& up) const {
  std::vector<double> heights(points_.size());
  for (size_t i = 0; i < heights.size(); ++i) heights[i] = up.dot(points_[i].position);
  return Quantile(heights, 0.01);
}

}  // namespace ekfsfm
