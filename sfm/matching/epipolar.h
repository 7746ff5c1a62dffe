#pragma once

#include <optional>
#include <span>

#include "sfm/map/image.h"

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

}  // namespace ekfsfm
