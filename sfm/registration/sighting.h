#pragma once

#include <limits>

#include "sfm/map/map.h"

namespace ekfsfm {

constexpr size_t kAllFeatures = std::numeric_limits<size_t>::max();

// Matches an image to a keyframe's points by their descriptors, using the strongest of each.
std::vector<PointMatch> MatchToKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                        size_t strongest);

// An image placed by one keyframe's points, with no help from the motion.
struct Sighting {
  ViewId keyframe = kNone;
  Rigid3 cam_from_world;
  std::vector<PointMatch> inliers;
};

// RANSAC P3P. Nothing unless a fair share of the matches agree.
std::optional<Sighting> VerifyMatches(const Map& map, const Features& features, ViewId keyframe,
                                      std::span<const PointMatch> matches, std::uint32_t seed);

// MatchToKeyframe, then VerifyMatches.
std::optional<Sighting> SightKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                      std::uint32_t seed);

}  // namespace ekfsfm
