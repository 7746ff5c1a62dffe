#pragma once

#include "sfm/frontend/relocaliser.h"
#include "sfm/frontend/view_filter.h"
#include "sfm/graph/pair_geometry.h"

namespace ekfsfm {

struct MapMatches {
  ViewMatches to_points = {};
  // The few that gave the rough pose, in case all fit too loosely, as under a rolling shutter.
  ViewMatches rough = {};
  // Where two-view geometry puts the view, if it has too few points for the filter.
  std::optional<PoseHypothesis> by_pair = {};
};

// Decides which map points a view's SIFT features show. It looks for a rough pose near the
// prediction, then in the last keyframe. If that is not convincing, it weighs what the whole map
// suggests against the geometry to that keyframe. From the rough pose it matches all the points
// around by projection.
class MapMatcher {
 public:
  MapMatcher(const Map& map, const PlaceIndex& places, PairGeometry& pairs,
             const RegistrationOptions& options, std::uint32_t seed, MappingStatistics& statistics)
      : map_(map),
        seed_(seed),
        pairs_(pairs),
        options_(options),
        relocaliser_(map, places, options, seed),
        statistics_(statistics) {}

  // From the last keyframe's points. Rough poses are trial updates of `filter`.
  [[nodiscard]] std::optional<Registration> RoughPose(const ViewPrior& prior,
                                                      ViewFilter& filter) const;
  // For an unknown camera whose rough pose is loose: the factor on its focal length that the last
  // keyframe's points ask for.
  [[nodiscard]] std::optional<double> ZoomNeeded(const ViewPrior& prior,
                                                 const std::optional<Registration>& rough) const;

  [[nodiscard]] MapMatches Match(const ViewPrior& prior, std::optional<Registration> rough,
                                 ViewFilter& filter) const;

  // For a finished map, whose keyframes need not be next to the view in any order.
  [[nodiscard]] MapMatches AroundIfConvincing(const std::optional<Registration>& rough) const;
  [[nodiscard]] MapMatches Around(const ViewPrior& prior, const PoseHypothesis& hypothesis,
                                  EdgeKind edge_kind, ViewFilter& filter) const;

 private:
  [[nodiscard]] MapMatches AmongAlternatives(const ViewPrior& prior,
                                             const std::optional<Registration>& rough,
                                             ViewFilter& filter) const;
  // The pose that the last keyframe suggests, by its points or by two-view geometry.
  [[nodiscard]] std::optional<PoseHypothesis> NextDoor(
      const std::optional<Registration>& rough, const std::optional<PoseHypothesis>& by_pair) const;
  // Whether the geometry to the last keyframe speaks against the view's being at this pose.
  [[nodiscard]] bool PairRefutes(const ViewPrior& prior, const Rigid3& cam_from_world) const;
  [[nodiscard]] ViewMatches NearPrediction(const ViewPrior& prior) const;
  [[nodiscard]] ViewMatches ByDescriptor(const ViewPrior& prior, size_t strongest) const;
  [[nodiscard]] MapMatches Around(const Registration& rough) const;

  const Map& map_;
  std::uint32_t seed_;
  PairGeometry& pairs_;
  RegistrationOptions options_;
  Relocaliser relocaliser_;
  MappingStatistics& statistics_;
};

// The matcher's rough pose. An unknown camera is given another focal length, if only that fits.
std::optional<Registration> RefocusForRoughPose(Map& map, const MapMatcher& matcher,
                                                const ViewPrior& prior, ViewFilter& filter);

}  // namespace ekfsfm
