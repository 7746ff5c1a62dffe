#pragma once

#include <optional>
#include <span>

#include "sfm/scene/image.h"

namespace ekfsfm {

// A match as two points on the plane z = 1, or on the unit sphere if either lens is wide. Its sigma
// is in the same unit.
struct RayPair {
  Eigen::Vector3d first;
  Eigen::Vector3d second;
  double sigma = 0;
  bool is_on_sphere = false;
};

std::vector<RayPair> ToRayPairs(const Image& first, const Image& second,
                                std::span<const Match> matches);

Eigen::Matrix3d EssentialMatrix(const Rigid3& second_from_first);

// The Sampson distance from the epipolar constraint, in sigmas.
double EpipolarError(const Eigen::Matrix3d& essential, const RayPair& rays);

// Five-point RANSAC. The thorough one copes with two wrong matches in three.
std::optional<Eigen::Matrix3d> EstimateEssential(std::span<const RayPair> rays, std::uint32_t seed,
                                                 bool is_thorough = false);

// The poses of unit baseline that an essential matrix allows.
std::vector<Rigid3> PosesFromEssential(const Eigen::Matrix3d& essential);

// The poses of unit baseline that the dominant plane allows, by four-point RANSAC.
std::vector<Rigid3> PosesFromPlane(std::span<const RayPair> rays, std::uint32_t seed);

// The matches within `max_error` sigmas of the constraint.
std::vector<Match> KeepEpipolarInliers(std::span<const Match> matches,
                                       std::span<const RayPair> rays,
                                       const Eigen::Matrix3d& essential, double max_error);

// The point nearest to both rays, in the first camera's frame. Nothing if it is behind either.
std::optional<Eigen::Vector3d> TriangulatePair(const Rigid3& second_from_first,
                                               const Eigen::Vector3d& first_ray,
                                               const Eigen::Vector3d& second_ray);

// How far two views are from being related by a rotation alone.
struct RotationFit {
  // In sigmas: the typical residual, and the typical motion.
  double residual = 0;
  double motion = 0;
  // With the camera's own focal length.
  Eigen::Matrix3d second_from_first = Eigen::Matrix3d::Identity();
};

// With `any_focal_length`, the best over focal lengths from a third to three times a pinhole's.
RotationFit FitRotation(std::span<const RayPair> rays, bool any_focal_length);

}  // namespace ekfsfm
