#pragma once

#include <optional>
#include <span>

#include "ekfsfm/pose/camera.h"
#include "ekfsfm/pose/correspondence.h"
#include "ekfsfm/pose/rigid.h"

namespace ekfsfm {

// A method that finds cam_from_world from one frame's matches, all taken as right.
using PnpSolver = std::optional<Rigid3> (*)(std::span<const Correspondence>, const Camera&);

// In pixels squared, and infinite for a point behind the camera.
inline double SquaredReprojectionError(const Camera& camera, const Eigen::Vector3d& point_in_cam,
                                       const Eigen::Vector2d& pixel) {
  return camera.Depth(point_in_cam) > 0 ? camera.Residual(pixel, point_in_cam).squaredNorm()
                                        : std::numeric_limits<double>::infinity();
}

// Keeps the candidate pose with the least reprojection error.
class BestPose {
 public:
  BestPose(std::span<const Correspondence> matches, const Camera& camera)
      : matches_(matches), camera_(camera) {
    for (const Correspondence& match : matches)
      extent_ = std::max(extent_, (match.point - matches[0].point).norm());
  }

  void Offer(const Rigid3& cam_from_world) {
    // Bounded, so that one point behind the camera does not disqualify every candidate.
    constexpr double kMaxSquaredError = 1e8;
    if (!ResolvesPoints(cam_from_world)) return;
    double cost = 0;
    for (const Correspondence& match : matches_) {
      cost += std::min(kMaxSquaredError, SquaredReprojectionError(
                                             camera_, cam_from_world * match.point, match.pixel));
    }
    if (!pose_ || cost < cost_) {
      pose_ = cam_from_world;
      cost_ = cost;
    }
  }

  [[nodiscard]] std::optional<Rigid3> Pose() const { return pose_; }

 private:
  // False if the pose is not finite, or has run so far off that all points share a pixel.
  [[nodiscard]] bool ResolvesPoints(const Rigid3& cam_from_world) const {
    constexpr double kLongestFocalLength = 1e5;
    return !matches_.empty() &&
           (cam_from_world * matches_[0].point).norm() < kLongestFocalLength * extent_;
  }

  std::span<const Correspondence> matches_;
  Camera camera_;
  double extent_ = 0;
  std::optional<Rigid3> pose_;
  double cost_ = 0;
};

}  // namespace ekfsfm
