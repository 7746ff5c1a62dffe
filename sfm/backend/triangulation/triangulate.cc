#include "sfm/backend/triangulation/triangulate.h"

#include <Eigen/LU>
#include <utility>

#include "pose/rotation.h"
#include "sfm/optim/point_equations.h"
#include "sfm/util/fused_parts.h"

namespace ekfsfm {
namespace {

// Nothing if the rays are too nearly parallel.
std::optional<Eigen::Vector3d> IntersectRays(const Map& map, std::span<const Observation> track,
                                             double min_parallax) {
  thread_local std::vector<Eigen::Vector3d> rays;
  rays.clear();
  const Eigen::Vector3d& origin = map.CentreOf(track[0].view);
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::Zero();
  for (const Observation& observation : track) {
    const Image& image = map.ImageOf(observation.view);
    const Eigen::Vector3d& ray = rays.emplace_back(image.Rotation().transpose() *
                                                   image.RayOf(observation.keypoint).normalized());
    const Eigen::Matrix3d across = Eigen::Matrix3d::Identity() - ray * ray.transpose();
    normal += across;
    right += across * (image.Centre() - origin);
  }
  if (WidestAngle(rays) < min_parallax) return std::nullopt;
  return origin + normal.inverse() * right;
}

// The ends of a track usually show that at once.
bool HasParallax(const Map& map, const MapPoint& point, double max_cosine) {
  const Eigen::Vector3d first = point.position - map.CentreOf(point.track.front().view);
  const Eigen::Vector3d last = point.position - map.CentreOf(point.track.back().view);
  return first.dot(last) < max_cosine * std::sqrt(first.squaredNorm() * last.squaredNorm()) ||
         std::cos(map.ParallaxOf(point)) < max_cosine;
}

void Store(const TrackFit& fit, PointEstimate& point) {
  point.triangulated = fit.verdict == TrackFit::Verdict::kGood;
  point.position = fit.position;
  point.covariance = fit.covariance;
}

// Gauss-Newton from a position near the answer.
TrackFit FitFrom(const Eigen::Vector3d& start, const Map& map, std::span<const Observation> track,
                 const TriangulationOptions& options, double assumed_distance = 0) {
  TrackFit fit{.position = start};
  constexpr int kMaxSteps = 4;
  for (int iteration = 0; iteration < kMaxSteps; ++iteration) {
    PointEquations equations;
    double worst_error = 0;
    for (size_t i = 0; i < track.size(); ++i) {
      const Image& image = map.ImageOf(track[i].view);
      const Keypoint& keypoint = map.KeypointOf(track[i]);
      const Reprojection seen =
          Reproject(image.camera, IsPlainPinhole(image.camera) && image.shutter_motion.IsZero(),
                    image.Rotation(), image.Centre(), fit.position, keypoint.pixel,
                    [&] { return image.ToCamera(fit.position, keypoint.Pixel()); });
      if (!seen.IsInFront()) return {.worst = i};
      const double weight = 1 / Square(keypoint.sigma);
      equations.Add(seen, weight);
      fit.worst = weight * seen.SquaredError() > worst_error ? i : fit.worst;
      worst_error = std::max(worst_error, weight * seen.SquaredError());
    }
    if (assumed_distance > 0)
      equations.Add({fit.position - map.CentreOf(track[0].view), assumed_distance});
    fit.covariance = equations.Covariance();
    const Eigen::Vector3d step = Times(fit.covariance, equations.Gradient());
    fit.position += step;
    if (step.dot(equations.Gradient()) < 0.05) {
      if (worst_error < Square(options.max_error)) fit.verdict = TrackFit::Verdict::kGood;
      break;
    }
  }
  return fit;
}

}  // namespace

TrackFit FitTrack(const Map& map, std::span<const Observation> track,
                  const TriangulationOptions& options) {
  const std::optional<Eigen::Vector3d> start =
      IntersectRays(map, track, Radians(options.min_parallax_deg));
  return start ? FitFrom(*start, map, track, options)
               : TrackFit{.verdict = TrackFit::Verdict::kNoParallax};
}

void AssumeDistance(Map& map, PointId point, double distance, const TriangulationOptions& options) {
  const std::vector<Observation>& track = map.Point(point).track;
  const Image& image = map.ImageOf(track[0].view);
  const Eigen::Vector3d ray =
      image.Rotation().transpose() * image.RayOf(track[0].keypoint).normalized();
  PointEstimate& direction = map.EstimateOf(point);
  Store(FitFrom(image.Centre() + distance * ray, map, track, options, distance), direction);
  direction.assumed_distance = direction.triangulated ? distance : 0;
}

void Retriangulate(Map& map, std::span<const PointId> points, const TriangulationOptions& options) {
  const double max_cosine = std::cos(Radians(options.min_parallax_deg));
  const auto fit_again = [&](PointId id) {
    const MapPoint& point = map.Point(id);
    PointEstimate& estimate = map.EstimateOf(id);
    const double assumed_distance = std::exchange(estimate.assumed_distance, 0);
    if (point.triangulated && HasParallax(map, point, max_cosine)) {
      const TrackFit fit = FitFrom(point.position, map, point.track, options);
      if (fit.verdict == TrackFit::Verdict::kGood) return Store(fit, estimate);
    }
    while (point.track.size() >= 2) {
      const TrackFit fit = FitTrack(map, point.track, options);
      if (fit.verdict == TrackFit::Verdict::kNoParallax && assumed_distance > 0)
        return AssumeDistance(map, id, assumed_distance, options);
      if (fit.verdict != TrackFit::Verdict::kInconsistent) return Store(fit, estimate);
      map.RemoveObservation(Observation(point.track[fit.worst]));
    }
  };
  // Tracks share no keypoints, so each can be changed while the others are.
  ForEachPartFused(points.size(), PartCount(points.size(), 256),
                   [&](size_t, size_t begin, size_t end) {
                     for (size_t i = begin; i < end; ++i) {
                       map.FetchTracksAhead(points.first(end).subspan(i));
                       fit_again(points[i]);
                     }
                   });
}

}  // namespace ekfsfm
