#include "sfm/graph/pair_geometry.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/matching/coherent_matches.h"

namespace ekfsfm {

std::optional<TwoViewPose> PairGeometry::Between(ViewId first, ViewId second) {
  // A share of the angle from the axis.
  constexpr double kMaxChange = 0.03;
  const auto corner_of = [&](ViewId view) -> Eigen::Vector3d {
    const Image& image = map_.ImageOf(view);
    return image.camera.Unproject(0.15 * image.framing.size.cast<double>()).normalized();
  };
  Eigen::Matrix<double, 3, 2> corners;
  corners << corner_of(first), corner_of(second);
  Answer& answer = known_[{first, second}];
  if (!((answer.corners - corners).norm() < kMaxChange * corners.topRows<2>().norm()))
    answer = {Solve(first, second), corners};
  return answer.pose;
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
  if (is_new)
    sample =
        KeepCoherent(map_.ImageOf(first_view), map_.ImageOf(second_view),
                     MatchDescriptors(first.descriptors, second.descriptors, options_.matching),
                     options_.sampled_matches);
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
