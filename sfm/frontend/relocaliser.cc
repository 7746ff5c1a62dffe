#include "sfm/frontend/relocaliser.h"

#include "pose/statistics.h"
#include "sfm/matching/fix_neighbours.h"

namespace ekfsfm {

std::vector<ViewId> Relocaliser::Candidates(ViewId view) const {
  const Features& features = map_.FeaturesOf(view);
  std::vector<PlaceVote> places = places_.Query(features);
  std::erase_if(places, [&](const PlaceVote& place) {
    return place.votes < options_.min_votes || !map_.IsKeyframe(place.keyframe);
  });
  std::vector<ViewId> candidates;
  for (const PlaceVote& place : Strongest(places, options_.places))
    candidates.push_back(place.keyframe);
  const std::vector<ViewId> near = NearestByFix(map_, view, kNeighboursByFix, [&](ViewId keyframe) {
    return std::ranges::find(candidates, keyframe) == candidates.end();
  });
  candidates.insert(candidates.end(), near.begin(), near.end());
  return candidates;
}

std::vector<PoseHypothesis> Relocaliser::Find(ViewId view) const {
  std::vector<PoseHypothesis> hypotheses;
  for (const ViewId keyframe : Candidates(view)) {
    if (auto hypothesis = finder_.Find(view, keyframe))
      hypotheses.push_back(std::move(*hypothesis));
  }
  std::ranges::stable_sort(hypotheses, [](const PoseHypothesis& a, const PoseHypothesis& b) {
    return a.inliers.size() > b.inliers.size();
  });
  return hypotheses;
}

bool Relocaliser::Agrees(const PoseHypothesis& hypothesis, ViewId keyframe,
                         const Rigid3& cam_from_world) const {
  return map_.ShareAWorld(hypothesis.keyframe, keyframe) &&
         options_.same_pose.Holds(hypothesis.cam_from_world, cam_from_world,
                                  map_.ImageOf(keyframe).depth);
}

bool Relocaliser::IsUnambiguous(std::span<const PoseHypothesis> hypotheses) const {
  const PoseHypothesis& best = hypotheses.front();
  return std::none_of(hypotheses.begin() + 1, hypotheses.end(), [&](const PoseHypothesis& other) {
    return map_.ShareAWorld(other.keyframe, best.keyframe) &&
           !Agrees(other, best.keyframe, best.cam_from_world) &&
           ShareOf(other.inliers.size(), options_.min_lead) > best.inliers.size();
  });
}

}  // namespace ekfsfm
