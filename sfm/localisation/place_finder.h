#pragma once

#include "sfm/mapping/mapping_options.h"
#include "sfm/registration/map_matcher.h"

namespace ekfsfm {

// Decides where a finished map has a view, or that the view shows somewhere else. Nothing can be
// undone later, so each pose is confronted with the map at once.
class PlaceFinder {
 public:
  // It indexes the keyframes that `map` has now.
  PlaceFinder(Map& map, PairGeometry& pairs, const MappingOptions& options,
              MappingStatistics& statistics);

  // Around the filter's last keyframe. What these two return is the filter's last update.
  std::optional<Registration> NearLast(const ViewPrior& prior, ViewFilter& filter);
  std::optional<Registration> Anywhere(const ViewPrior& prior, ViewFilter& filter);

  // The keyframes that look most like the view.
  [[nodiscard]] std::vector<ViewId> Suggestions(ViewId view) const {
    return relocaliser_.Candidates(view);
  }

 private:
  struct Candidate {
    ViewMatches matches;
    Registration registration;
    Evidence evidence;
  };

  std::optional<Candidate> Weigh(const ViewPrior& prior, const MapMatches& found,
                                 ViewFilter& filter);
  [[nodiscard]] bool IsBorneOut(const Candidate& candidate, bool is_expected);
  [[nodiscard]] bool IsNear(const Candidate& candidate, ViewId keyframe) const;

  Map& map_;
  LocalisationOptions options_;
  PlaceIndex places_;
  MapMatcher matcher_;
  Relocaliser relocaliser_;
  Auditor auditor_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
