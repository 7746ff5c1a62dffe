#pragma once

#include "sfm/frontend/map_matcher.h"
#include "sfm/pipelines/mapping_options.h"

namespace ekfsfm {

// Decides where a finished map has a view, or that the view shows somewhere else. Nothing can be
// undone later, so each pose is confronted with the map at once.
class PlaceFinder {
 public:
  // It indexes the keyframes that `map` has now.
  PlaceFinder(Map& map, PairGeometry& pairs, const MappingOptions& options,
              MappingStatistics& statistics);

  // Only a step of video from the frame before; around the filter's last keyframe; and in the whole
  // map. What these return is the filter's last update.
  std::optional<Registration> BesideLast(const ViewPrior& prior, ViewFilter& filter);
  std::optional<Registration> NearLast(const ViewPrior& prior, ViewFilter& filter);
  std::optional<Registration> Anywhere(const ViewPrior& prior, ViewFilter& filter);

  // For a view whose camera has changed.
  void Forget(ViewId view) { relocaliser_.Forget(view); }

  // The keyframes that look most like the view.
  [[nodiscard]] std::vector<ViewId> Suggestions(ViewId view) const {
    return relocaliser_.Candidates(view);
  }

 private:
  // How far the path leads one to expect a pose. The less it does, the more the image must say.
  enum class Step { kSmall, kNextDoor, kRelocalised };

  struct Candidate {
    ViewMatches matches;
    Registration registration;
    Evidence evidence;
    Step step = Step::kRelocalised;
    // The inliers that no pose led to.
    size_t unguided = 0;
  };

  std::optional<Candidate> Weigh(const ViewPrior& prior, const MapMatches& found,
                                 ViewFilter& filter);
  [[nodiscard]] Step StepTo(const Registration& registration, const ViewPrior& prior) const;
  [[nodiscard]] bool IsBorneOut(const Candidate& candidate);
  // Whether `other` puts the view elsewhere, and on too much for `best` to be beyond doubt.
  [[nodiscard]] bool Challenges(const Candidate& other, const Candidate& best) const;

  Map& map_;
  LocalisationOptions options_;
  size_t convincing_inliers_;
  KeyframePolicy steps_;
  PlaceIndex places_;
  MapMatcher matcher_;
  Relocaliser relocaliser_;
  EvidenceOptions limits_;
  Auditor auditor_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
