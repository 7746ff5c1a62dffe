#include "sfm/graph/global_positioning.h"

#include <Eigen/LU>

#include "pose/rotation.h"
#include "sfm/graph/triple_system.h"
#include "sfm/scene/track.h"

namespace ekfsfm {
namespace {

struct Positions {
  std::vector<Eigen::Vector3d> centres;
  std::vector<Eigen::Vector3d> points;
};

// What a ray asks of the vector from its centre to its point.
struct Pull {
  Eigen::Matrix3d stiffness;
  Eigen::Vector3d force;
};

class Positioner {
 public:
  Positioner(int views, std::span<const RayTrack> tracks)
      : tracks_(tracks), pattern_(PatternOf(views, tracks)) {}

  // One Gauss-Newton step, with the points eliminated.
  template <typename PullOf>
  Positions Step(Positions at, const PullOf& pull_of) {
    // Against the freedom to shift.
    constexpr double kHold = 1e-9;
    std::vector<Pull> pulls;
    std::vector<Pull> sums;
    sums.reserve(tracks_.size());
    for (size_t p = 0; p < tracks_.size(); ++p) {
      const RayTrack& track = tracks_[p];
      Pull sum{Eigen::Matrix3d::Zero(), Eigen::Vector3d::Zero()};
      for (const WorldRay& ray : track) {
        pulls.push_back(pull_of(ray.direction, at.points[p] - at.centres[ray.view]));
        sum = {sum.stiffness + pulls.back().stiffness, sum.force + pulls.back().force};
      }
      sums.push_back(sum);
      const Eigen::Matrix3d compliance = sum.stiffness.inverse();
      const std::span<const Pull> own = std::span(pulls).last(track.size());
      for (size_t i = 0; i < track.size(); ++i) {
        const Eigen::Matrix3d share = own[i].stiffness * compliance;
        system_.Add(track[i].view, track[i].view,
                    ((1 + kHold) * Eigen::Matrix3d::Identity() - share) * own[i].stiffness);
        system_.AddRight(track[i].view, share * sum.force - own[i].force);
        for (size_t j = 0; j < i; ++j)
          system_.Add(track[i].view, track[j].view, -share * own[j].stiffness);
      }
    }
    const Eigen::Matrix3Xd steps = system_.Solve();
    for (ViewId view = 0; view < std::ssize(at.centres); ++view)
      at.centres[view] += steps.col(view);
    for (size_t p = 0, next = 0; p < tracks_.size(); ++p) {
      for (const WorldRay& ray : tracks_[p])
        sums[p].force += pulls[next++].stiffness * steps.col(ray.view);
      at.points[p] += sums[p].stiffness.inverse() * sums[p].force;
    }
    return at;
  }

  [[nodiscard]] double Cost(const Positions& at, double loss_scale) const {
    double cost = 0;
    for (size_t p = 0; p < tracks_.size(); ++p)
      cost += CostOfPoint(at, p, at.points[p], loss_scale);
    return cost;
  }

  // A step is straight where a depth's inverse is, so it may overshoot, or pass through the camera.
  // Each point then falls back on a place along its first ray.
  void MendPoints(const Positions& before, double loss_scale, Positions& at) const {
    for (size_t p = 0; p < tracks_.size(); ++p) {
      const WorldRay& first = tracks_[p][0];
      const double depth = (before.points[p] - before.centres[first.view]).norm();
      const double along = first.direction.dot(at.points[p] - at.centres[first.view]);
      if (along > depth / 2 && along < 2 * depth) continue;
      const Eigen::Vector3d fallback =
          at.centres[first.view] + std::clamp(along, depth / 2, 2 * depth) * first.direction;
      if (!(CostOfPoint(at, p, at.points[p], loss_scale) <
            CostOfPoint(at, p, fallback, loss_scale)))
        at.points[p] = fallback;
    }
  }

 private:
  static BlockPattern PatternOf(int views, std::span<const RayTrack> tracks) {
    BlockPattern pattern = TripleSystem::EmptyPattern(views);
    for (const RayTrack& track : tracks) {
      for (size_t i = 0; i < track.size(); ++i) {
        for (size_t j = 0; j < i; ++j) TripleSystem::Couple(track[i].view, track[j].view, pattern);
      }
    }
    return pattern;
  }

  // The soft L1 loss, which is convex.
  [[nodiscard]] double CostOfPoint(const Positions& at, size_t p, const Eigen::Vector3d& point,
                                   double loss_scale) const {
    double cost = 0;
    for (const WorldRay& ray : tracks_[p]) {
      const Eigen::Vector3d error = ray.direction - (point - at.centres[ray.view]).normalized();
      cost += std::sqrt(Square(loss_scale) + error.squaredNorm()) - loss_scale;
    }
    return cost;
  }

  std::span<const RayTrack> tracks_;
  BlockPattern pattern_;
  TripleSystem system_{pattern_};
};

}  // namespace

std::vector<Eigen::Vector3d> PositionGlobally(int views, std::span<const RayTrack> tracks) {
  constexpr double kLossScale = Radians(0.3);
  constexpr int kMaxIterations = 60;
  constexpr double kTolerance = 1e-3;
  Positioner positioner(views, tracks);
  // With every depth taken as 1 the problem is linear, and the mean parallax gives each step its
  // way.
  Positions best = positioner.Step({std::vector<Eigen::Vector3d>(views, Eigen::Vector3d::Zero()),
                                    std::vector<Eigen::Vector3d>(tracks.size(), {0, 0, 0})},
                                   [](const Eigen::Vector3d& ray, const Eigen::Vector3d& /*to*/) {
                                     return Pull{Eigen::Matrix3d::Identity(), ray};
                                   });
  double cost = positioner.Cost(best, kLossScale);
  // Of a depth against a direction.
  double damping = 0.1;
  for (int iteration = 0; iteration < kMaxIterations && damping < 10; ++iteration) {
    Positions moved =
        positioner.Step(best, [&](const Eigen::Vector3d& ray, const Eigen::Vector3d& to) {
          const double depth = to.norm() + 1e-12;
          const Eigen::Vector3d along = to / depth;
          const double weight = 1 / std::sqrt(Square(kLossScale) + (ray - along).squaredNorm());
          const Eigen::Matrix3d across = Eigen::Matrix3d::Identity() - along * along.transpose();
          return Pull{weight / Square(depth) * (across + damping * along * along.transpose()),
                      weight / depth * across * ray};
        });
    positioner.MendPoints(best, kLossScale, moved);
    const double gain = cost - positioner.Cost(moved, kLossScale);
    if (!(gain > 0)) {
      damping *= 8;
      continue;
    }
    best = std::move(moved);
    cost -= gain;
    // By then only noise holds a depth back.
    if (gain < kTolerance * cost && damping <= Square(kLossScale)) break;
    damping = std::max(damping / 3, Square(kLossScale) / 10);
  }
  return best.centres;
}

double ParallaxOf(const RayTrack& track) {
  std::vector<Eigen::Vector3d> directions;
  directions.reserve(track.size());
  for (const WorldRay& ray : track) directions.push_back(ray.direction);
  return WidestAngle(directions);
}

Eigen::Vector3d Intersect(const RayTrack& track, std::span<const Eigen::Vector3d> centres) {
  Eigen::Matrix3d normal = Eigen::Matrix3d::Zero();
  Eigen::Vector3d right = Eigen::Vector3d::Zero();
  for (const auto& [view, direction] : track) {
    const Eigen::Matrix3d across = Eigen::Matrix3d::Identity() - direction * direction.transpose();
    normal += across;
    right += across * centres[view];
  }
  return normal.inverse() * right;
}

}  // namespace ekfsfm
