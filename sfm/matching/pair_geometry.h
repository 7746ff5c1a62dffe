#pragma once

#include <map>

#include "sfm/map/map.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/start/two_view.h"

namespace ekfsfm {

struct PairGeometryOptions {
  MatchOptions matching = {};
  // A match counts if so many others lie within this share of the diagonal in both images, which
  // is seldom so for a wrong one.
  int min_companions = 2;
  double companion_reach = 0.08;
  TwoViewOptions two_view = {.is_thorough = true};
  // The geometry is solved from this many matches. So many of them must fit it, and this share.
  size_t sampled_matches = 200;
  size_t min_inliers = 20;
  double min_inlier_share = 0.35;
};

// How two views lie to each other by their features alone, whatever the map makes of them. Each
// answer is kept for as long as the camera stays much the same.
class PairGeometry {
 public:
  PairGeometry(const Map& map, const PairGeometryOptions& options, std::uint32_t seed)
      : map_(map), options_(options), seed_(seed) {}

  // Both must still have their descriptors.
  std::optional<TwoViewPose> Between(ViewId first, ViewId second);

 private:
  [[nodiscard]] std::optional<TwoViewPose> Solve(const Features& first,
                                                 const Features& second) const;

  const Map& map_;
  PairGeometryOptions options_;
  std::uint32_t seed_;
  double focal_length_ = 0;
  std::map<std::pair<ViewId, ViewId>, std::optional<TwoViewPose>> known_;
};

}  // namespace ekfsfm
