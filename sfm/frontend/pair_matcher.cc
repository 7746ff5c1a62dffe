#include "sfm/frontend/pair_matcher.h"

#include "sfm/two_view/epipolar.h"

namespace ekfsfm {

PairMatches PairMatcher::Match(ViewId view, ViewId keyframe) const {
  if (keyframe == kNone) return {};
  const TimeInto timer(statistics_.seconds.registration);
  const Features& features = map_.FeaturesOf(view);
  const Features& known = map_.FeaturesOf(keyframe);
  auto matches = MatchDescriptors(features.descriptors, known.descriptors, options_.matching);
  const std::vector<RayPair> rays = ToRayPairs(map_.ImageOf(view), map_.ImageOf(keyframe), matches);
  const std::optional<Eigen::Matrix3d> essential = EstimateEssential(rays, seed_);
  if (!essential) return {};
  matches = KeepEpipolarInliers(matches, rays, *essential, options_.max_epipolar_error);

  std::vector<PointMatch> with_points;
  for (const auto& [own, other] : matches) {
    const PointId point = map_.ImageOf(keyframe).point_of[other];
    if (map_.IsTriangulated(point)) with_points.push_back({own, point});
  }
  // Two views cannot tell a wrong match along the epipolar line, but a third can.
  std::optional<PoseHypothesis> verified =
      VerifyMatches(map_, map_.ImageOf(view), keyframe, with_points, options_.verification, seed_);
  if (!verified) return {};
  return {std::move(matches), {keyframe, std::move(verified->inliers)}};
}

}  // namespace ekfsfm
