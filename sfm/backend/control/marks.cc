#include "sfm/backend/control/marks.h"

#include <Eigen/LU>
#include <algorithm>
#include <cmath>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/optim/point_equations.h"

namespace ekfsfm {
namespace {

Reprojection ReprojectMark(const Map& map, const Mark& mark, const Eigen::Vector3d& point) {
  const Image& image = map.ImageOf(mark.view);
  return Reproject(image.camera, false, image.Rotation(), image.Centre(), point, mark.pixel,
                   [&] { return image.ToCamera(point, mark.pixel); });
}

std::optional<Intersection> IntersectAll(const Map& map, std::vector<Mark> marks) {
  constexpr double kMinParallaxDeg = 1;
  constexpr int kSteps = 4;
  if (marks.size() < 2) return std::nullopt;
  std::vector<Eigen::Vector3d> rays;
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::Zero();
  for (const Mark& mark : marks) {
    const Image& image = map.ImageOf(mark.view);
    const Eigen::Vector3d& ray =
        rays.emplace_back(image.Rotation().transpose() * image.RayAt(mark.pixel).normalized());
    const Eigen::Matrix3d across = Eigen::Matrix3d::Identity() - ray * ray.transpose();
    normal += across;
    right += across * image.Centre();
  }
  if (WidestAngle(rays) < Radians(kMinParallaxDeg)) return std::nullopt;
  Intersection found{.position = normal.inverse() * right, .marks = std::move(marks)};
  for (int step = 0; step < kSteps; ++step) {
    PointEquations equations;
    for (const Mark& mark : found.marks) equations.Add(ReprojectMark(map, mark, found.position), 1);
    found.covariance = equations.Covariance();
    found.position += found.covariance * equations.Gradient();
  }
  return found;
}

std::vector<Mark> MarksNear(const Map& map, std::span<const Mark> marks,
                            const std::optional<Intersection>& point, double tolerance) {
  std::vector<Mark> near;
  for (const Mark& mark : marks) {
    if (point && MarkError(map, mark, point->position) < tolerance) near.push_back(mark);
  }
  return near;
}

}  // namespace

double MarkError(const Map& map, const Mark& mark, const Eigen::Vector3d& point) {
  const Reprojection seen = ReprojectMark(map, mark, point);
  return seen.IsInFront() ? std::sqrt(seen.SquaredError()) : HUGE_VAL;
}

double RmsError(const Map& map, std::span<const Mark> marks, const Eigen::Vector3d& point) {
  double sum = 0;
  for (const Mark& mark : marks) sum += Square(MarkError(map, mark, point));
  return std::sqrt(sum / static_cast<double>(std::max<size_t>(1, marks.size())));
}

double GroundPixel(const Map& map, std::span<const Mark> marks, const Eigen::Vector3d& point) {
  std::vector<double> sizes;
  for (const Mark& mark : marks) {
    const Image& image = map.ImageOf(mark.view);
    sizes.push_back(std::abs(image.camera.Depth(image.ToCamera(point))) /
                    image.camera.MeanFocalLength());
  }
  return Median(sizes);
}

std::vector<Mark> MarksIn(const Map& map, int submap, std::vector<Mark> marks) {
  std::erase_if(marks, [&](const Mark& mark) {
    return map.SubmapOf(mark.view) != submap || map.FrameOf(mark.view).coasted;
  });
  return marks;
}

std::optional<Intersection> Intersect(const Map& map, std::span<const Mark> marks,
                                      double tolerance) {
  // Of more marks, only so many start a pair.
  constexpr size_t kMaxSeeds = 12;
  std::optional<Intersection> all = IntersectAll(map, {marks.begin(), marks.end()});
  if (MarksNear(map, marks, all, tolerance).size() == marks.size()) return all;
  std::vector<Mark> best;
  bool is_tied = false;
  const size_t stride = marks.size() / kMaxSeeds + 1;
  for (size_t i = 0; i < marks.size(); i += stride) {
    for (size_t j = 0; j < i; j += stride) {
      std::vector<Mark> near =
          MarksNear(map, marks, IntersectAll(map, {marks[i], marks[j]}), tolerance);
      near = MarksNear(map, marks, IntersectAll(map, near), tolerance);
      const auto shared = std::ranges::count_if(near, [&](const Mark& mark) {
        return std::ranges::count(best, mark.view, &Mark::view) > 0;
      });
      // Sets that differ only by a mark near the tolerance are no rivals.
      if (near.size() == best.size()) is_tied |= shared < 2;
      if (near.size() <= best.size()) continue;
      best = std::move(near);
      is_tied = false;
    }
  }
  return is_tied ? std::nullopt : IntersectAll(map, best);
}

MarkNoise MarkNoise::Of(const Map& map, std::span<const std::vector<Mark>> points) {
  // No mark that is right is further off than this share of the image's diagonal.
  constexpr double kMaxShare = 0.005;
  constexpr double kMinSigma = 0.1;
  constexpr double kMedianOverSigma = 1.18;
  // A few marks may agree by chance.
  std::vector<double> errors(3, 1);
  for (const std::vector<Mark>& marks : points) {
    if (marks.empty()) continue;
    const std::optional<Intersection> found =
        Intersect(map, marks, kMaxShare * map.ImageOf(marks[0].view).Diagonal());
    if (!found) continue;
    const double rows = 2 * static_cast<double>(found->marks.size());
    for (const Mark& mark : found->marks)
      errors.push_back(MarkError(map, mark, found->position) * std::sqrt(rows / (rows - 3)));
  }
  return {std::max(kMinSigma, Median(errors) / kMedianOverSigma)};
}

}  // namespace ekfsfm
