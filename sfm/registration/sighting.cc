#include "sfm/registration/sighting.h"

#include "pose/single_view/ransac_pnp.h"
#include "sfm/matching/descriptor_matcher.h"

namespace ekfsfm {

std::vector<PointMatch> MatchToKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                        size_t strongest) {
  std::vector<PointMatch> known = map.MatchesOf(keyframe);
  known.resize(std::min(known.size(), strongest));
  std::vector<Descriptor> descriptors(known.size());
  for (size_t i = 0; i < known.size(); ++i)
    descriptors[i] = map.views[keyframe].features.descriptors[known[i].keypoint];
  // Those points are spread over the keyframe's features as far as their last.
  const size_t searched =
      known.size() < strongest ? features.descriptors.size() : known.back().keypoint + 1;
  std::vector<PointMatch> matches;
  for (const Match& match : MatchDescriptors(
           std::span(features.descriptors).first(std::min(searched, features.descriptors.size())),
           descriptors)) {
    matches.push_back({match.first, known[match.second].point});
  }
  return matches;
}

std::optional<Sighting> VerifyMatches(const Map& map, const Features& features, ViewId keyframe,
                                      std::span<const PointMatch> matches, std::uint32_t seed) {
  constexpr size_t kMinSightingInliers = 12;
  if (matches.size() < kMinSightingInliers) return std::nullopt;
  std::vector<Correspondence> correspondences = map.ToCorrespondences(features, matches);
  for (size_t i = 0; i < matches.size(); ++i)
    correspondences[i].point_id = static_cast<std::int64_t>(i);
  const std::optional<PnpConsensus> consensus =
      RansacPnp(correspondences, map.camera, {.max_iterations = 400, .seed = seed});
  if (!consensus ||
      consensus->inliers.size() < std::max(kMinSightingInliers, matches.size() * 3 / 10))
    return std::nullopt;
  Sighting sighting{keyframe, consensus->cam_from_world, {}};
  for (const Correspondence& inlier : consensus->inliers)
    sighting.inliers.push_back(matches[inlier.point_id]);
  return sighting;
}

std::optional<Sighting> SightKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                      std::uint32_t seed) {
  constexpr size_t kSightedPoints = 1500;
  return VerifyMatches(map, features, keyframe,
                       MatchToKeyframe(map, features, keyframe, kSightedPoints), seed);
}

}  // namespace ekfsfm
