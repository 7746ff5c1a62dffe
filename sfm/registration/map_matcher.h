#pragma once

#include "sfm/registration/relocaliser.h"
#include "sfm/registration/view_filter.h"

namespace ekfsfm {

// Decides which map points a view's SIFT features show. It looks for a rough pose near the
// prediction, then in the last keyframe, then in the whole map. From that pose it matches all the
// points around by projection.
class MapMatcher {
 public:
  MapMatcher(const Map& map, const PlaceIndex& places, const RegistrationOptions& options,
             std::uint32_t seed, MappingStatistics& statistics)
      : map_(map),
        options_(options),
        relocaliser_(map, places, options, seed),
        statistics_(statistics) {}

  // The rough poses are trial updates of `filter`.
  [[nodiscard]] ViewMatches Match(const ViewPrior& prior, ViewFilter& filter) const;

 private:
  [[nodiscard]] std::optional<Registration> RoughPose(const ViewPrior& prior,
                                                      ViewFilter& filter) const;
  [[nodiscard]] ViewMatches NearPrediction(const ViewPrior& prior) const;
  [[nodiscard]] ViewMatches ByDescriptor(const ViewPrior& prior, size_t strongest) const;
  [[nodiscard]] ViewMatches Anywhere(const ViewPrior& prior, size_t inliers_to_beat) const;
  [[nodiscard]] ViewMatches Around(const Registration& rough) const;

  const Map& map_;
  RegistrationOptions options_;
  Relocaliser relocaliser_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
