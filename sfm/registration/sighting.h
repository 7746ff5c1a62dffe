#pragma once

#include "ekfsfm/sfm/map/map.h"

namespace ekfsfm {

// The matches, of an image to a keyframe, whose keyframe keypoint shows a triangulated point.
std::vector<PointMatch> ToPointMatches(const Map& map, ViewId keyframe, std::span<const Match> matches);

// An image placed by one keyframe's points, with no help from the motion.
struct Sighting {
  ViewId keyframe = kNone;
  Rigid3 cam_from_world;
  std::vector<PointMatch> inliers;
};

// Descriptor matching, then RANSAC P3P. Nothing unless a fair share of the matches agree.
std::optional<Sighting> SightKeyframe(const Map& map, const Features& features, ViewId keyframe, std::uint32_t seed);

}  // namespace ekfsfm
