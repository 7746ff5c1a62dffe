#include "sfm/localisation/place_finder.h"

#include <glog/logging.h>

#include "pose/statistics.h"

namespace ekfsfm {
namespace {

RegistrationOptions WithMorePlaces(const MappingOptions& options) {
  RegistrationOptions registration = options.registration;
  registration.relocalisation.places = options.localisation.places;
  return registration;
}

}  // namespace

PlaceFinder::PlaceFinder(Map& map, PairGeometry& pairs, const MappingOptions& options,
                         MappingStatistics& statistics)
    : map_(map),
      options_(options.localisation),
      places_(options.localisation.index),
      matcher_(map, places_, pairs, options.registration, options.seed, statistics),
      relocaliser_(map, places_, WithMorePlaces(options), options.seed),
      auditor_(map, pairs, options.audit, statistics),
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
  map_.views[prior.view].SetPose(registration->step.state.cam_from_world);
  Evidence evidence;
  for (const ViewId keyframe : Strongest(keyframes, options_.witnesses))
    evidence +=
        Confront(map_, prior.view, keyframe, {}, WithClearView(auditor_.Options().evidence));
  VLOG(2) << "view " << prior.view << " at " << keyframes[0] << " on "
          << registration->inliers.size() << " inliers: " << evidence;
  return Candidate{found.to_points, std::move(*registration), evidence};
}

bool PlaceFinder::IsBorneOut(const Candidate& candidate, bool is_expected) {
  const Evidence& evidence = candidate.evidence;
  if (is_expected) return !evidence.Contradicts(auditor_.Options().evidence);
  return auditor_.ConfirmTie(evidence, evidence, false) && !auditor_.IsOnlyAlike(evidence);
}

bool PlaceFinder::IsNear(const Candidate& candidate, ViewId keyframe) const {
  const std::vector<int> shared = map_.CountShared(candidate.registration.inliers);
  return keyframe != kNone && 4 * shared[keyframe] >= shared[candidate.registration.keyframe];
}

std::optional<Registration> PlaceFinder::NearLast(const ViewPrior& prior, ViewFilter& filter) {
  std::optional<Candidate> found = Weigh(prior, matcher_.AroundLastKeyframe(prior, filter), filter);
  if (!found || !IsBorneOut(*found, IsNear(*found, prior.keyframe))) return std::nullopt;
  return std::move(found->registration);
}

std::optional<Registration> PlaceFinder::Anywhere(const ViewPrior& prior, ViewFilter& filter) {
  std::vector<Candidate> borne_out;
  std::vector<Sighting> weighed;
  for (const Sighting& sighting :
       Timed(statistics_.seconds.registration, [&] { return relocaliser_.Find(prior.view); })) {
    if (std::ranges::any_of(weighed, [&](const Sighting& other) {
          return relocaliser_.Agrees(sighting, other.keyframe, other.cam_from_world);
        }))
      continue;
    std::optional<Candidate> found =
        Weigh(prior, matcher_.Around(prior, sighting, Tie::kJump, filter), filter);
    if (!found) continue;
    weighed.push_back(sighting);
    if (IsBorneOut(*found, false)) borne_out.push_back(std::move(*found));
  }
  if (borne_out.empty()) return std::nullopt;

  const auto inliers_of = [](const Candidate& one) { return one.registration.inliers.size(); };
  const Candidate& best = *std::ranges::max_element(borne_out, {}, inliers_of);
  const Sighting chosen{
      best.registration.keyframe, best.registration.step.state.cam_from_world, {}};
  for (const Candidate& other : borne_out) {
    const Registration& rival = other.registration;
    // Two models may well hold the same place.
    if (map_.ShareAWorld(rival.keyframe, chosen.keyframe) &&
        !relocaliser_.Agrees(chosen, rival.keyframe, rival.step.state.cam_from_world) &&
        ShareOf(inliers_of(other), options_.min_lead) > inliers_of(best))
      return std::nullopt;
  }
  std::optional<Registration> registration = filter.Update(prior, best.matches);
  if (registration) registration->keyframe = chosen.keyframe;
  return registration;
}

}  // namespace ekfsfm
