#include "sfm/graph/pair_geometry.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {

std::optional<TwoViewPose> PairGeometry::Between(ViewId first, ViewId second) {
  constexpr double kMaxFocalChange = 0.03;
  const Camera& one = map_.ImageOf(first).camera;
  const Eigen::Array2d focal_lengths(one.fx, map_.ImageOf(second).camera.fx);
  const auto [known, is_new] = known_.try_emplace({first, second});
  Answer& answer = known->second;
  if (is_new || answer.lens != one.lens ||
      ((answer.focal_lengths / focal_lengths - 1).abs() > kMaxFocalChange).any())
    answer = {Solve(first, second), one.lens, focal_lengths};
  return answer.pose;
}

std::vector<Match> PairGeometry::Fitting(ViewId first, ViewId second,
                                         const Rigid3& second_from_first) {
  const std::vector<Match>& sample = SampleOf(first, second);
  return KeepEpipolarInliers(sample, ToRayPairs(map_.ImageOf(first), map_.ImageOf(second), sample),
                             EssentialMatrix(second_from_first), options_.max_error);
}

bool PairGeometry::Refutes(ViewId first, ViewId second, const Rigid3& second_from_first) {
  const std::vector<Match>& sample = SampleOf(first, second);
  const std::vector<RayPair> rays = ToRayPairs(map_.ImageOf(first), map_.ImageOf(second), sample);
  const auto fitting = [&](const Rigid3& pose) {
    return KeepEpipolarInliers(sample, rays, EssentialMatrix(pose), options_.max_error).size();
  };
  const size_t own = fitting(second_from_first);
  const size_t needed = own + std::max(options_.min_lead, ShareOf(own, options_.min_lead_share));
  if (sample.size() < needed) return false;
  const std::optional<TwoViewPose> pair = Between(first, second);
  if (!pair) return false;
  const auto resembles = [&](const Rigid3& pose) {
    return pose.rotation.angularDistance(second_from_first.rotation) <
           Radians(options_.max_turn_deg);
  };
  const size_t theirs = fitting(pair->second_from_first);
  const bool is_similar = resembles(pair->second_from_first) ||
                          (pair->ambiguous && pair->alternative && resembles(*pair->alternative));
  if (is_similar && own >= ShareOf(theirs, options_.min_fit_share)) return false;
  VLOG(2) << "pair " << first << " and " << second << ": " << own << " matches fit, but " << theirs
          << " fit a pose "
          << Degrees(pair->second_from_first.rotation.angularDistance(second_from_first.rotation))
          << " degrees away";
  return theirs >= needed;
}

bool PairGeometry::ShowsBent(ViewId view, std::span<const ViewId> others) {
  return std::ranges::any_of(samples_, [&](const auto& matched) {
    const auto [first, second] = matched.first;
    if ((first != view && second != view) ||
        !std::ranges::binary_search(others, first == view ? second : first))
      return false;
    const Rigid3 in_map = map_.RelativePose(first, second);
    const std::optional<TwoViewPose> pair =
        Refutes(first, second, in_map) ? Between(first, second) : std::nullopt;
    if (!pair || pair->ambiguous) return false;
    const double bend = Degrees(pair->second_from_first.rotation.angularDistance(in_map.rotation));
    return bend > options_.max_turn_deg && bend < options_.max_bend_deg;
  });
}

void PairGeometry::Forget(ViewId view) {
  std::erase_if(samples_, [&](const auto& sample) {
    return sample.first.first == view || sample.first.second == view;
  });
}

const std::vector<Match>& PairGeometry::SampleOf(ViewId first_view, ViewId second_view) {
  const auto [known, is_new] = samples_.try_emplace({first_view, second_view});
  std::vector<Match>& sample = known->second;
  const Features& first = map_.FeaturesOf(first_view);
  const Features& second = map_.FeaturesOf(second_view);
  // A view that has since become a non-keyframe no longer has the keypoints that were matched.
  if (first.descriptors.empty() || second.descriptors.empty()) sample.clear();
  if (!is_new) return sample;
  const std::vector<Match> matches =
      MatchDescriptors(first.descriptors, second.descriptors, options_.matching);
  const double reach = options_.companion_reach * map_.ImageOf(first_view).Diagonal();
  for (const Match& match : matches) {
    const Keypoint& keypoint = first.keypoints[match.first];
    const auto distance_to = [&](const Match& other) {
      return (first.keypoints[other.first].pixel - keypoint.pixel).norm();
    };
    // One blob may be found at two orientations, or in several warped views. It counts once.
    const auto is_same_spot = [&](const Match& other) {
      return distance_to(other) < keypoint.sigma;
    };
    const auto is_companion = [&](const Match& other) {
      return distance_to(other) < reach && !is_same_spot(other) &&
             (second.keypoints[other.second].pixel - second.keypoints[match.second].pixel).norm() <
                 reach;
    };
    if (std::ranges::none_of(sample, is_same_spot) &&
        std::ranges::count_if(matches, is_companion) >= options_.min_companions)
      sample.push_back(match);
    if (sample.size() == options_.sampled_matches) break;
  }
  return sample;
}

std::optional<TwoViewPose> PairGeometry::Solve(ViewId first, ViewId second) {
  const std::vector<Match>& sample = SampleOf(first, second);
  if (sample.size() < options_.min_inliers) return std::nullopt;
  std::optional<TwoViewPose> pose = SolveTwoViews(map_.ImageOf(first), map_.ImageOf(second), sample,
                                                  {}, options_.two_view, seed_);
  const size_t needed =
      std::max(options_.min_inliers, ShareOf(sample.size(), options_.min_inlier_share));
  return pose && static_cast<size_t>(pose->inliers) >= needed ? pose : std::nullopt;
}

}  // namespace ekfsfm
