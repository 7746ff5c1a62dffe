#include "sfm/matching/pair_geometry.h"

#include "pose/statistics.h"

namespace ekfsfm {

std::optional<TwoViewPose> PairGeometry::Between(ViewId first, ViewId second) {
  constexpr double kMaxFocalChange = 0.03;
  if (std::abs(focal_length_ / map_.camera.fx - 1) > kMaxFocalChange) {
    focal_length_ = map_.camera.fx;
    known_.clear();
  }
  const auto [known, is_new] = known_.try_emplace({first, second});
  if (is_new) known->second = Solve(map_.views[first].features, map_.views[second].features);
  return known->second;
}

std::optional<TwoViewPose> PairGeometry::Solve(const Features& first,
                                               const Features& second) const {
  const std::vector<Match> matches =
      MatchDescriptors(first.descriptors, second.descriptors, options_.matching);
  const double reach = options_.companion_reach * map_.image_size.cast<double>().norm();
  std::vector<Match> sample;
  for (const Match& match : matches) {
    const auto is_companion = [&](const Match& other) {
      const float apart =
          (first.keypoints[other.first].pixel - first.keypoints[match.first].pixel).norm();
      return apart > 0 && apart < reach &&
             (second.keypoints[other.second].pixel - second.keypoints[match.second].pixel).norm() <
                 reach;
    };
    if (std::count_if(matches.begin(), matches.end(), is_companion) >= options_.min_companions)
      sample.push_back(match);
    if (sample.size() == options_.sampled_matches) break;
  }
  if (sample.size() < options_.min_inliers) return std::nullopt;
  std::optional<TwoViewPose> pose =
      SolveTwoViews(first, second, sample, {}, map_.camera, options_.two_view, seed_);
  const size_t needed =
      std::max(options_.min_inliers, ShareOf(sample.size(), options_.min_inlier_share));
  return pose && static_cast<size_t>(pose->inliers) >= needed ? pose : std::nullopt;
}

}  // namespace ekfsfm
