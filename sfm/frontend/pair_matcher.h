#pragma once

#include "sfm/frontend/registration_options.h"
#include "sfm/frontend/view_filter.h"

namespace ekfsfm {

struct PairMatches {
  // All that fit the two views' geometry, with the new view first.
  std::vector<Match> to_keyframe = {};
  // Those of them that have a point, and agree on a pose.
  ViewMatches to_points = {};
};

// The paper's matching: a view against the one before, by descriptor alone. The published update
// has no defence against wrong matches, so RANSAC removes them here.
class PairMatcher {
 public:
  PairMatcher(const Map& map, const RegistrationOptions::Paper& options, std::uint32_t seed,
              MappingStatistics& statistics)
      : map_(map), options_(options), seed_(seed), statistics_(statistics) {}

  // There are no matches if `keyframe` is kNone.
  [[nodiscard]] PairMatches Match(ViewId view, ViewId keyframe) const;

 private:
  const Map& map_;
  RegistrationOptions::Paper options_;
  std::uint32_t seed_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
