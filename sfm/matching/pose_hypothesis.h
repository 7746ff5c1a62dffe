#pragma once

#include <limits>
#include <map>
#include <mutex>

#include "pose/rotation.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

constexpr size_t kAllFeatures = std::numeric_limits<size_t>::max();

// Matches an image to a keyframe's points by their descriptors, using the strongest of each.
std::vector<PointMatch> MatchToKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                        size_t strongest, const MatchOptions& options);

struct HypothesisOptions {
  // How many of the keyframe's points are matched, strongest first.
  size_t max_points = 1500;
  MatchOptions matching = {};
  int ransac_iterations = 400;
  // This many of the matches must agree on a pose, and this share.
  size_t min_inliers = 12;
  double min_inlier_share = 0.3;
};

// An image placed by one keyframe's points, with no help from the motion.
struct PoseHypothesis {
  ViewId keyframe = kNone;
  Rigid3 cam_from_world;
  std::vector<PointMatch> inliers;
};

// Within which two poses are the same explanation: an angle, and a share of the scene's depth.
struct PoseTolerance {
  [[nodiscard]] bool Holds(const Rigid3& one, const Rigid3& other, double depth) const {
    const Vector6d difference = PoseDifference(one, other);
    return difference.head<3>().norm() < depths * depth &&
           difference.tail<3>().norm() < Radians(degrees);
  }

  double degrees = 0;
  double depths = 0;
};

// RANSAC P3P. Nothing unless a fair share of the matches agree.
std::optional<PoseHypothesis> VerifyMatches(const Map& map, const Image& image, ViewId keyframe,
                                            std::span<const PointMatch> matches,
                                            const HypothesisOptions& options, std::uint32_t seed);

// MatchToKeyframe, then VerifyMatches, for views of the map, unless their GPS fixes refute it. The
// end of a run asks for the same pairs again and again, so it remembers those that failed, until
// the keyframe has gained points. Safe from any thread.
class HypothesisFinder {
 public:
  HypothesisFinder(const Map& map, const HypothesisOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  [[nodiscard]] std::optional<PoseHypothesis> Find(ViewId view, ViewId keyframe) const;
  void Forget(ViewId view);

 private:
  const Map& map_;
  HypothesisOptions options_;
  std::uint32_t seed_;
  mutable std::mutex mutex_;
  // By view and keyframe: how many points the keyframe had.
  mutable std::map<std::pair<ViewId, ViewId>, size_t> failures_;
};

}  // namespace ekfsfm
