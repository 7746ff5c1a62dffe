#include "sfm/matching/pose_hypothesis.h"

#include "pose/single_view/ransac_pnp.h"
#include "pose/statistics.h"
#include "sfm/matching/fix_neighbours.h"

namespace ekfsfm {

std::vector<PointMatch> MatchToKeyframe(const Map& map, const Features& features, ViewId keyframe,
                                        size_t strongest, const MatchOptions& options) {
  std::vector<PointMatch> known = map.MatchesOf(keyframe);
  known.resize(std::min(known.size(), strongest));
  std::vector<Descriptor> descriptors(known.size());
  for (size_t i = 0; i < known.size(); ++i)
    descriptors[i] = map.FeaturesOf(keyframe).descriptors[known[i].keypoint];
  // Those points are spread over the keyframe's features as far as their last.
  const size_t searched =
      known.size() < strongest ? features.descriptors.size() : known.back().keypoint + 1;
  std::vector<PointMatch> matches;
  for (const Match& match : MatchDescriptors(
           std::span(features.descriptors).first(std::min(searched, features.descriptors.size())),
           descriptors, options)) {
    matches.push_back({match.first, known[match.second].point});
  }
  return matches;
}

std::optional<PoseHypothesis> VerifyMatches(const Map& map, const Image& image, ViewId keyframe,
                                            std::span<const PointMatch> matches,
                                            const HypothesisOptions& options, std::uint32_t seed) {
  if (matches.size() < options.min_inliers) return std::nullopt;
  std::vector<Correspondence> correspondences = map.ToCorrespondences(image.features, matches);
  for (size_t i = 0; i < matches.size(); ++i)
    correspondences[i].point_id = static_cast<std::int64_t>(i);
  const std::optional<PnpConsensus> consensus = RansacPnp(
      correspondences, image.camera, {.max_iterations = options.ransac_iterations, .seed = seed});
  if (!consensus ||
      consensus->inliers.size() <
          std::max(options.min_inliers, ShareOf(matches.size(), options.min_inlier_share)))
    return std::nullopt;
  PoseHypothesis hypothesis{keyframe, consensus->cam_from_world, {}};
  for (const Correspondence& inlier : consensus->inliers)
    hypothesis.inliers.push_back(matches[inlier.point_id]);
  return hypothesis;
}

std::optional<PoseHypothesis> HypothesisFinder::Find(ViewId view, ViewId keyframe) const {
  constexpr double kGrowthWorthATry = 1.1;
  const size_t points = map_.MatchesOf(keyframe).size();
  std::unique_lock lock(mutex_);
  const auto failure = failures_.find({view, keyframe});
  if (failure != failures_.end() && points <= ShareOf(failure->second, kGrowthWorthATry))
    return std::nullopt;
  lock.unlock();
  std::optional<PoseHypothesis> hypothesis =
      VerifyMatches(map_, map_.ImageOf(view), keyframe,
                    MatchToKeyframe(map_, map_.FeaturesOf(view), keyframe, options_.max_points,
                                    options_.matching),
                    options_, seed_);
  if (hypothesis && FixesRefute(map_, view, keyframe, hypothesis->cam_from_world.Centre()))
    hypothesis.reset();
  lock.lock();
  if (!hypothesis) failures_[{view, keyframe}] = points;
  return hypothesis;
}

void HypothesisFinder::Forget(ViewId view) {
  const std::scoped_lock lock(mutex_);
  failures_.erase(failures_.lower_bound({view, 0}), failures_.lower_bound({view + 1, 0}));
}

}  // namespace ekfsfm
