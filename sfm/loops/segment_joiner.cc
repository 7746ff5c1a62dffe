#include "sfm/loops/segment_joiner.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/parallel.h"

namespace ekfsfm {

std::vector<ViewId> SegmentJoiner::CandidatesFor(ViewId keyframe) const {
  std::vector<ViewId> candidates;
  const auto add = [&](ViewId view) {
    if (view >= 0 && view < std::ssize(map_.views) && map_.views[view].keyframe &&
        !map_.ShareAWorld(view, keyframe) &&
        std::find(candidates.begin(), candidates.end(), view) == candidates.end())
      candidates.push_back(view);
  };
  for (const PlaceVote& place : places_.Query(map_.views[keyframe].features)) {
    if (candidates.size() < options_.candidates && place.votes > 1) add(place.keyframe);
  }
  for (const ViewId neighbour :
       {map_.views[keyframe].before, keyframe - 2, keyframe + 1, keyframe + 2})
    add(neighbour);
  return candidates;
}

std::vector<Loop> SegmentJoiner::FindJoins(int segment) const {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(segment);
  std::vector<std::vector<Loop>> found(keyframes.size());
  ForEachIndex(
      keyframes.size(),
      [&](size_t i) {
        for (const ViewId place : CandidatesFor(keyframes[i])) {
          if (std::optional<Loop> join = loops_.Verify(keyframes[i], place))
            found[i].push_back(std::move(*join));
        }
      },
      1);
  std::vector<Loop> joins;
  for (std::vector<Loop>& some : found)
    std::move(some.begin(), some.end(), std::back_inserter(joins));
  std::stable_sort(joins.begin(), joins.end(), [](const Loop& a, const Loop& b) {
    return a.matches.size() > b.matches.size();
  });
  return joins;
}

bool SegmentJoiner::AreTheSame(const Loop& one, const Loop& other) const {
  const Rigid3& pose = map_.views[other.keyframe].CamFromWorld();
  const Vector6d difference =
      PoseDifference(one.correction.MoveCamera(pose), other.correction.MoveCamera(pose));
  return map_.ShareAWorld(one.place, other.place) &&
         difference.tail<3>().norm() < Radians(options_.same_deg) &&
         difference.head<3>().norm() < options_.same_depths * map_.views[other.place].depth;
}

SegmentJoiner::Way SegmentJoiner::Weigh(const Loop& join) {
  const std::vector<ViewId> own = map_.KeyframesOf(map_.views[join.keyframe].segment);
  const std::vector<ViewId> theirs = map_.KeyframesOf(map_.views[join.place].segment);
  const Evidence evidence =
      own.size() <= theirs.size()
          ? EvidenceGatherer(map_, evidence_, join.correction).Between(own, theirs)
          : EvidenceGatherer(map_, evidence_, join.correction.Inverse()).Between(theirs, own);
  const bool is_out_of_order = auditor_.OrderContradicts(own, theirs, join.correction);
  VLOG(1) << "a join from " << join.keyframe << " to " << join.place << " on " << join.inliers
          << " inliers: " << evidence.confirming << " cells for, in " << evidence.witnesses
          << " keyframes, and " << evidence.conflicting << " against"
          << (is_out_of_order ? ", and the order too" : "");
  if (is_out_of_order || evidence.Contradicts(evidence_)) return {join};
  const bool is_next_door = map_.AreWithin(join.keyframe, join.place, options_.max_views_apart) &&
                            join.inliers >= options_.min_inliers_next_door &&
                            evidence.confirming >= evidence.conflicting;
  const bool is_confirmed =
      is_next_door || evidence.ConfirmsJump(evidence_) ||
      (evidence.Confirms(evidence_) && auditor_.ContinuesThePath(own, theirs, join.correction));
  return {join, evidence.confirming - evidence.conflicting, evidence.witnesses, is_confirmed};
}

bool SegmentJoiner::IsConvincing(const Loop& join) {
  if (join.inliers < options_.convincing_inliers) return false;
  const Way way = Weigh(join);
  return way.is_confirmed && way.witnesses >= options_.min_witnesses;
}

std::optional<Loop> SegmentJoiner::BestJoin(int segment) {
  std::vector<Way> ways;
  for (const Loop& join : FindJoins(segment)) {
    if (std::none_of(ways.begin(), ways.end(),
                     [&](const Way& way) { return AreTheSame(way.join, join); }))
      ways.push_back(Weigh(join));
  }
  std::stable_sort(ways.begin(), ways.end(),
                   [](const Way& a, const Way& b) { return a.weight > b.weight; });
  for (const Way& way : ways) {
    const bool has_rival = std::any_of(ways.begin(), ways.end(), [&](const Way& other) {
      return &other != &way && map_.ShareAWorld(other.join.place, way.join.place) &&
             options_.min_lead * other.weight > way.weight &&
             other.join.correction.rotation.angularDistance(way.join.correction.rotation) >
                 Radians(2 * options_.same_deg);
    });
    if (way.is_confirmed && !has_rival) return way.join;
  }
  return std::nullopt;
}

}  // namespace ekfsfm
