#include "sfm/registration/relocaliser.h"

namespace ekfsfm {

std::optional<Sighting> Relocaliser::Find(ViewId view, ViewId keyframe,
                                          size_t inliers_to_beat) const {
  const RegistrationOptions::Relocalisation& search = options_.relocalisation;
  const Features& features = map_.views[view].features;
  std::vector<PlaceVote> places = places_.Query(features);
  std::erase_if(places, [&](const PlaceVote& place) {
    return place.votes < search.min_votes ||
           (inliers_to_beat > 0 && !map_.ShareAWorld(place.keyframe, keyframe));
  });
  places.resize(std::min(places.size(), search.places));

  std::optional<Sighting> best;
  for (const PlaceVote& place : places) {
    std::optional<Sighting> sighting =
        SightKeyframe(map_, features, place.keyframe, search.sighting, seed_);
    if (!sighting || sighting->inliers.size() <= inliers_to_beat) continue;
    inliers_to_beat = sighting->inliers.size();
    best = std::move(sighting);
    if (inliers_to_beat >= options_.convincing_inliers) break;
  }
  return best;
}

}  // namespace ekfsfm
