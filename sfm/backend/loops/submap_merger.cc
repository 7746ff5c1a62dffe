#include "sfm/backend/loops/submap_merger.h"

#include <glog/logging.h>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/matching/fix_neighbours.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

std::vector<ViewId> SegmentJoiner::CandidatesFor(ViewId keyframe) const {
  std::vector<ViewId> candidates;
  const auto add = [&](ViewId view) {
    if (map_.FrameOf(view).keyframe && !map_.ShareAWorld(view, keyframe) &&
        std::find(candidates.begin(), candidates.end(), view) == candidates.end())
      candidates.push_back(view);
  };
  for (const PlaceVote& place : places_.Query(map_.ImageOf(keyframe).features)) {
    if (candidates.size() < options_.candidates && place.votes > 1) add(place.keyframe);
  }
  for (ViewId view = 0; view < map_.ViewCount(); ++view) {
    if (map_.AreWithin(view, keyframe, options_.max_views_apart) ||
        map_.FrameOf(view).order.before == keyframe || map_.FrameOf(keyframe).order.before == view)
      add(view);
  }
  for (const ViewId view : NearestByFix(map_, keyframe, kNeighboursByFix, [&](ViewId other) {
         return !map_.ShareAWorld(other, keyframe);
       }))
    add(view);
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

Vector6d SegmentJoiner::Disagreement(const Loop& one, const Loop& other) const {
  const Rigid3& pose = map_.PoseOf(other.keyframe);
  Vector6d difference =
      PoseDifference(one.correction.MoveCamera(pose), other.correction.MoveCamera(pose));
  difference.head<3>() /= map_.ImageOf(other.place).depth;
  return difference;
}

bool SegmentJoiner::AreTheSame(const Loop& one, const Loop& other) const {
  const Vector6d difference = Disagreement(one, other);
  return map_.ShareAWorld(one.place, other.place) &&
         difference.tail<3>().norm() < Radians(options_.same_deg) &&
         difference.head<3>().norm() < options_.same_depths;
}

bool SegmentJoiner::AreRivals(const Loop& one, const Loop& other) const {
  // Segments that meet in two places may have drifted in between, so only there a shift tells.
  const auto are_near = [&](ViewId view, ViewId another) {
    return map_.CountShared(map_.MatchesOf(view))[another] >= options_.rival_shared_points;
  };
  const bool is_same_place =
      are_near(one.keyframe, other.keyframe) || are_near(one.place, other.place);
  const Vector6d difference = Disagreement(one, other);
  return difference.tail<3>().norm() > 2 * Radians(options_.same_deg) ||
         (is_same_place && difference.head<3>().norm() > 2 * options_.same_depths);
}

SegmentJoiner::Way SegmentJoiner::Weigh(std::span<const Loop> same) {
  const Loop& join = same[0];
  const std::vector<ViewId> own = map_.KeyframesOf(map_.FrameOf(join.keyframe).segment);
  const std::vector<ViewId> theirs = map_.KeyframesOf(map_.FrameOf(join.place).segment);
  const AuditOptions& audit = auditor_.Options();
  const Evidence evidence =
      EvidenceGatherer(map_, audit.evidence, join.correction).Between(own, theirs);
  const auto along = [&](const Loop& one) {
    return ConfrontBoth(map_, {one.keyframe, one.place}, one.correction,
                        WithClearView(audit.evidence));
  };
  const Evidence link = same.size() > 1 ? Cleaner(along(join), along(same[1])) : along(join);
  const bool is_out_of_order = auditor_.OrderContradicts(own, theirs, join.correction);
  VLOG(1) << "a join from " << join.keyframe << " to " << join.place << " on " << join.inliers
          << " inliers: " << evidence << ", and on its link " << link
          << (is_out_of_order ? ", and the order too" : "");
  if (is_out_of_order || evidence.Contradicts(audit.evidence)) return {join};
  const bool is_next_door = map_.AreWithin(join.keyframe, join.place, options_.max_views_apart) &&
                            join.inliers >= options_.min_inliers_next_door &&
                            evidence.confirming >= evidence.conflicting;
  const bool is_expected = auditor_.ContinuesThePath(own, theirs, join.correction);
  const bool is_confirmed = is_next_door || (auditor_.ConfirmTie(evidence, link, is_expected) &&
                                             (is_expected || !auditor_.IsOnlyAlike(link)));
  if (is_confirmed &&
      auditor_.PairRefutes({join.keyframe, join.place, static_cast<int>(join.inliers)},
                           join.correction))
    return {join};
  return {join, evidence.confirming - evidence.conflicting, evidence.witnesses, is_confirmed};
}

bool SegmentJoiner::IsConvincing(const Loop& join) {
  if (join.inliers < options_.convincing_inliers) return false;
  const Way way = Weigh({&join, 1});
  if (!way.is_confirmed || way.witnesses < options_.min_witnesses) return false;
  const std::vector<ViewId> places = CandidatesFor(join.keyframe);
  return std::none_of(places.begin(), places.end(), [&](ViewId place) {
    if (place == join.place || !map_.ShareAWorld(place, join.place)) return false;
    const std::optional<Loop> other = loops_.Verify(join.keyframe, place);
    return other && ShareOf(other->inliers, options_.min_lead) > join.inliers &&
           AreRivals(join, *other);
  });
}

std::optional<Loop> SegmentJoiner::BestJoin(int segment) {
  std::vector<std::vector<Loop>> groups;
  for (Loop& join : FindJoins(segment)) {
    const auto same = std::find_if(groups.begin(), groups.end(),
                                   [&](const auto& group) { return AreTheSame(group[0], join); });
    (same == groups.end() ? groups.emplace_back() : *same).push_back(std::move(join));
  }
  std::vector<Way> ways;
  ways.reserve(groups.size());
  for (const std::vector<Loop>& group : groups) ways.push_back(Weigh(group));
  std::stable_sort(ways.begin(), ways.end(),
                   [](const Way& a, const Way& b) { return a.weight > b.weight; });
  for (const Way& way : ways) {
    const bool has_rival = std::any_of(ways.begin(), ways.end(), [&](const Way& other) {
      return &other != &way && map_.ShareAWorld(other.join.place, way.join.place) &&
             options_.min_lead * other.weight > way.weight && AreRivals(way.join, other.join);
    });
    if (way.is_confirmed && !has_rival) return way.join;
  }
  return std::nullopt;
}

}  // namespace ekfsfm
