#pragma once

#include <map>

#include "sfm/graph/relative_pose.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/scene/map.h"

namespace ekfsfm {

struct PairGeometryOptions {
  // Lenient, since the next test weeds out what it lets through.
  MatchOptions matching = {.max_ratio = 0.9, .is_thorough = true};
  // A match counts if so many others lie within this share of the diagonal in both images, which
  // is seldom so for a wrong one.
  int min_companions = 2;
  double companion_reach = 0.08;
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
  // Two views that the map has further from their own geometry than this may only look alike.
  double max_bend_deg = 30;
};

// How two views lie to each other by their features alone, whatever the map makes of them. Each
// answer is kept for as long as their cameras stay much the same.
class PairGeometry {
 public:
  PairGeometry(const Map& map, const PairGeometryOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  // Both must still have their descriptors.
  std::optional<TwoViewPose> Between(ViewId first, ViewId second);

  // The unguided matches that fit a pose.
  std::vector<Match> Fitting(ViewId first, ViewId second, const Rigid3& second_from_first);

  // Points in a narrow strip or on one plane fit a mirrored pose too, and matching that is guided
  // by it then finds nothing against it. The matches here had no such guide.
  bool Refutes(ViewId first, ViewId second, const Rigid3& second_from_first);

  // Whether any of `others` that this view has been matched with shows the map to have it turned
  // wrongly. They must be sorted, and in its world.
  bool ShowsBent(ViewId view, std::span<const ViewId> others);

  [[nodiscard]] const PairGeometryOptions& Options() const { return options_; }

  // For a view whose keypoints have changed.
  void Forget(ViewId view);

 private:
  struct Answer {
    std::optional<TwoViewPose> pose;
    Lens lens = Lens::kPinhole;
    Eigen::Array2d focal_lengths = Eigen::Array2d::Zero();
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
