#include "ekfsfm/sfm/registration/sighting.h"

#include "ekfsfm/pose/single_view/ransac_pnp.h"
#include "ekfsfm/sfm/matching/descriptor_matcher.h"

namespace ekfsfm {

std::vector<PointMatch> ToPointMatches(const Map& map, ViewId keyframe, std::span<const Match> matches) {
  std::vector<PointMatch> with_points;
  for (const Match& match : matches) {
    const PointId point = map.views[keyframe].point_of[match.second];
    if (map.IsTriangulated(point)) with_points.push_back({match.first, point});
  }
  return with_points;
}

std::optional<Sighting> SightKeyframe(const Map& map, const Features& features, ViewId keyframe, std::uint32_t seed) {
  constexpr size_t kMinSightingInliers = 12;
  const std::vector<PointMatch> matches =
      ToPointMatches(map, keyframe, MatchDescriptors(features.descriptors, map.views[keyframe].features.descriptors));
  if (matches.size() < kMinSightingInliers) return std::nullopt;
  std::vector<Correspondence> correspondences = map.ToCorrespondences(features, matches);
  for (size_t i = 0; i < matches.size(); ++i) correspondences[i].point_id = static_cast<std::int64_t>(i);
  const std::optional<PnpConsensus> consensus = RansacPnp(correspondences, map.camera, {.max_iterations = 400, .seed = seed});
  if (!consensus || consensus->inliers.size() < std::max(kMinSightingInliers, matches.size() * 3 / 10)) return std::nullopt;
  Sighting sighting{keyframe, consensus->cam_from_world, {}};
  for (const Correspondence& inlier : consensus->inliers) sighting.inliers.push_back(matches[inlier.point_id]);
  return sighting;
}

}  // namespace ekfsfm
