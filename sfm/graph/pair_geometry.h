#pragma once

#include <map>

#include "sfm/graph/relative_pose.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

struct PairGeometryOptions {
  // Lenient, since the next test weeds out what it lets through.
  MatchOptions matching = {.max_ratio = 0.9, .is_thorough = true};
  TwoViewOptions two_view = {.is_thorough = true};
  // The geometry is solved from this many matches. So many of them must fit it, and this share.
  size_t sampled_matches = 200;
  size_t min_inliers = 20;
  double min_inlier_share = 0.35;
  // It refutes a pose that is turned further from its own than this, if so many more of the
  // matches fit its own, and this share more. They fit within so many sigmas.
  double max_turn_deg = 6;
  size_t min_lead = 8;
  double min_lead_share = 0.1;
  double max_error = 2.5;
  // However little it is turned, a pose must fit this share as many.
  double min_fit_share = 0.75;
};

// How two views lie to each other by their features alone, whatever the map makes of them. Each
// answer is kept for as long as their cameras stay much the same.
class PairGeometry {
 public:
  PairGeometry(const Map& map, const PairGeometryOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  // Both must still have their descriptors.
  std::optional<TwoViewPose> Between(ViewId first, ViewId second);

  // Points in a narrow strip or on one plane fit a mirrored pose too, and matching that is guided
  // by it then finds nothing against it. The matches here had no such guide.
  bool Refutes(ViewId first, ViewId second, const Rigid3& second_from_first);

  // For a view whose keypoints have changed.
  void Forget(ViewId view);

 private:
  struct Answer {
    std::optional<TwoViewPose> pose;
    // What each camera made of its image's corner.
    Eigen::Matrix<double, 3, 2> corners = Eigen::Matrix<double, 3, 2>::Zero();
  };

  const std::vector<Match>& SampleOf(ViewId first_view, ViewId second_view);
  [[nodiscard]] std::optional<TwoViewPose> Solve(ViewId first, ViewId second);

  const Map& map_;
  PairGeometryOptions options_;
  std::uint32_t seed_;

  std::map<std::pair<ViewId, ViewId>, std::vector<Match>> samples_;
  std::map<std::pair<ViewId, ViewId>, Answer> known_;
};

}  // namespace ekfsfm
