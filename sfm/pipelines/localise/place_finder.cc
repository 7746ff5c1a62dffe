#include "sfm/pipelines/localise/place_finder.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/frontend/map_matcher.h"

namespace ekfsfm {

PlaceFinder::PlaceFinder(Map& map, PairGeometry& pairs, const MappingOptions& options,
                         MappingStatistics& statistics)
    : map_(map),
      options_(options.localisation),
      convincing_inliers_(options.registration.convincing_inliers),
      steps_(map, options.keyframes),
      places_(options.localisation.index),
      matcher_(map, places_, pairs, options.registration, options.seed, statistics),
      relocaliser_(map, places_, options.registration, options.seed),
      limits_(options.audit.evidence),
      auditor_(map, options.audit, statistics),
      statistics_(statistics) {
  places_.AddPlacesOf(map);
}

std::optional<PlaceFinder::Candidate> PlaceFinder::Weigh(const ViewPrior& prior,
                                                         const MapMatches& found,
                                                         ViewFilter& filter) {
  std::optional<Registration> registration = filter.Update(prior, found.to_points);
  if (!registration) return std::nullopt;
  const TimeInto timer(statistics_.seconds.registration);
  const std::vector<ViewId> keyframes = map_.KeyframesSeeing(registration->inliers, 1);
  registration->keyframe = keyframes[0];
  map_.SetPose(prior.view, registration->step.state.cam_from_world);
  Evidence evidence;
  for (const ViewId keyframe : Strongest(keyframes, options_.witnesses))
    evidence += Confront(map_, prior.view, keyframe, {}, WithClearView(limits_));
  VLOG(2) << "view " << prior.view << " at " << keyframes[0] << " on "
          << registration->inliers.size() << " inliers: " << evidence;
  const Step step = StepTo(*registration, prior);
  return Candidate{found.to_points, std::move(*registration), evidence, step,
                   found.rough.matches.size()};
}

PlaceFinder::Step PlaceFinder::StepTo(const Registration& registration,
                                      const ViewPrior& prior) const {
  for (const ViewId beside : {map_.Before(prior.view), map_.After(prior.view)}) {
    if (beside != kNone && !map_.IsKeyframe(beside) &&
        map_.ShareAWorld(beside, registration.keyframe) &&
        steps_.StepsBetween(registration.step.state.cam_from_world, map_.ImageOf(beside),
                            registration.step.depth) < 1)
      return Step::kSmall;
  }
  const std::vector<int> shared = map_.CountShared(registration.inliers);
  return prior.keyframe != kNone && shared[prior.keyframe] >=
                                        options_.min_share_next_door * shared[registration.keyframe]
             ? Step::kNextDoor
             : Step::kRelocalised;
}

bool PlaceFinder::IsBorneOut(const Candidate& candidate) {
  const Evidence& evidence = candidate.evidence;
  // Blur may leave a frame of video without any cell that speaks.
  if (candidate.step == Step::kSmall) return !evidence.Contradicts(limits_);
  if (candidate.step == Step::kNextDoor) return evidence.Confirms(limits_);
  // A patch of wallpaper may be all that the map and the view have in common.
  if (candidate.unguided < convincing_inliers_) return evidence.IsSpotless(limits_);
  // No other views can bear it out, so it may have only so many more against than is usual.
  constexpr double kLookAlikeShare = 0.1;
  return evidence.ConfirmsRelocalisation(limits_) &&
         evidence.LeadOver(std::clamp(3 * auditor_.UsualShare(), kLookAlikeShare,
                                      limits_.usual_share_against)) >= 0;
}

bool PlaceFinder::Challenges(const Candidate& other, const Candidate& best) const {
  const Registration& own = best.registration;
  const Registration& alternative = other.registration;
  // Two models may well hold the same place.
  return map_.ShareAWorld(alternative.keyframe, own.keyframe) &&
         !relocaliser_.Agrees({own.keyframe, own.step.state.cam_from_world, {}},
                              alternative.keyframe, alternative.step.state.cam_from_world) &&
         !other.evidence.Contradicts(limits_) &&
         ShareOf(alternative.inliers.size(),
                 best.step == Step::kRelocalised ? options_.min_lead : 1) > own.inliers.size();
}

std::optional<Registration> PlaceFinder::BesideLast(const ViewPrior& prior, ViewFilter& filter) {
  std::optional<Registration> found = NearLast(prior, filter);
  if (!found || found->inliers.size() < options_.min_quick_inliers ||
      steps_.StepsBetween(found->step.state.cam_from_world, map_.ImageOf(map_.Before(prior.view)),
                          found->step.depth) > options_.max_steps_to_follow)
    return std::nullopt;
  return found;
}

std::optional<Registration> PlaceFinder::NearLast(const ViewPrior& prior, ViewFilter& filter) {
  const std::optional<Registration> rough = RefocusForRoughPose(map_, matcher_, prior, filter);
  std::optional<Candidate> found = Weigh(prior, matcher_.AroundIfConvincing(rough), filter);
  if (!found || !IsBorneOut(*found)) return std::nullopt;
  return std::move(found->registration);
}

std::optional<Registration> PlaceFinder::Anywhere(const ViewPrior& prior, ViewFilter& filter) {
  std::vector<Candidate> candidates;
  for (const PoseHypothesis& hypothesis :
       Timed(statistics_.seconds.registration, [&] { return relocaliser_.Find(prior.view); })) {
    if (std::ranges::any_of(candidates, [&](const Candidate& known) {
          return relocaliser_.Agrees(hypothesis, known.registration.keyframe,
                                     known.registration.step.state.cam_from_world);
        }))
      continue;
    if (auto found = Weigh(
            prior, matcher_.Around(prior, hypothesis, EdgeKind::kRelocalised, filter), filter))
      candidates.push_back(std::move(*found));
  }
  std::ranges::stable_sort(candidates, std::greater(),
                           [](const Candidate& one) { return one.registration.inliers.size(); });
  const auto best =
      std::ranges::find_if(candidates, [&](const Candidate& one) { return IsBorneOut(one); });
  if (best == candidates.end() || std::ranges::any_of(candidates, [&](const Candidate& other) {
        return Challenges(other, *best);
      }))
    return std::nullopt;
  std::optional<Registration> registration = filter.Update(prior, best->matches);
  if (registration) registration->keyframe = best->registration.keyframe;
  return registration;
}

}  // namespace ekfsfm
