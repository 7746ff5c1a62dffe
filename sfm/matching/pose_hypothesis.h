#pragma once

#include <limits>
#include <map>
#include <mutex>

#include "sfm/matching/descriptor_matcher.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

constexpr size_t kAllFeatures = std::numeric_limits<size_t>::max();

// Matches an image to a keyframe's points by their descriptors, using the strongest of each.
std::vector<PointMatch> MatchToKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                        size_t strongest, const MatchOptions& options);

struct SightingOptions {
  // How many of the keyframe's points are matched, strongest first.
  size_t max_points = 1500;
  MatchOptions matching = {};
  int ransac_iterations = 400;
  // This many of the matches must agree on a pose, and this share.
  size_t min_inliers = 12;
  double min_inlier_share = 0.3;
};

// An image placed by one keyframe's points, with no help from the motion.
struct Sighting {
  ViewId keyframe = kNone;
  Rigid3 cam_from_world;
  std::vector<PointMatch> inliers;
};

// RANSAC P3P. Nothing unless a fair share of the matches agree.
std::optional<Sighting> VerifyMatches(const Map& map, const Image& image, ViewId keyframe,
                                      std::span<const PointMatch> matches,
                                      const SightingOptions& options, std::uint32_t seed);

// MatchToKeyframe, then VerifyMatches.
std::optional<Sighting> SightKeyframe(const Map& map, const Image& image, ViewId keyframe,
                                      const SightingOptions& options, std::uint32_t seed);

// SightKeyframe for views of the map, unless their GPS fixes refute it. The end of a run asks for
// the same pairs again and again, so it remembers those that failed, until the keyframe has gained
// points. Safe from any thread.
class Sighter {
 public:
  Sighter(const Map& map, const SightingOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  [[nodiscard]] std::optional<Sighting> Sight(ViewId view, ViewId keyframe) const;
  void Forget(ViewId view);

 private:
  const Map& map_;
  SightingOptions options_;
  std::uint32_t seed_;
  mutable std::mutex mutex_;
  // By view and keyframe: how many points the keyframe had.
  mutable std::map<std::pair<ViewId, ViewId>, size_t> failures_;
};

}  // namespace ekfsfm
