#include "sfm/backend/loops/submap_merger.h"

#include <glog/logging.h>

#include "pose/statistics.h"
#include "sfm/matching/fix_neighbours.h"
#include "sfm/util/parallel.h"

namespace ekfsfm {

std::vector<ViewId> SubmapMerger::CandidatesFor(ViewId keyframe) const {
  std::vector<ViewId> candidates;
  const auto add = [&](ViewId view) {
    if (map_.IsKeyframe(view) && !map_.ShareAWorld(view, keyframe) &&
        std::ranges::find(candidates, view) == candidates.end())
      candidates.push_back(view);
  };
  for (const PlaceVote& place : places_.Query(map_.FeaturesOf(keyframe))) {
    if (candidates.size() < options_.candidates && place.votes > 1) add(place.keyframe);
  }
  for (ViewId view = 0; view < map_.ViewCount(); ++view) {
    if (map_.AreWithin(view, keyframe, options_.max_views_apart) ||
        map_.OrderOf(view).before == keyframe || map_.OrderOf(keyframe).before == view)
      add(view);
  }
  for (const ViewId view : NearestByFix(map_, keyframe, kNeighboursByFix, [&](ViewId other) {
         return !map_.ShareAWorld(other, keyframe);
       }))
    add(view);
  return candidates;
}

std::vector<Loop> SubmapMerger::FindMerges(int submap) const {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  std::vector<std::vector<Loop>> found(keyframes.size());
  ForEachIndex(
      keyframes.size(),
      [&](size_t i) {
        for (const ViewId place : CandidatesFor(keyframes[i])) {
          if (std::optional<Loop> merge = loops_.Verify(keyframes[i], place))
            found[i].push_back(std::move(*merge));
        }
      },
      1);
  std::vector<Loop> merges;
  for (std::vector<Loop>& some : found)
    std::move(some.begin(), some.end(), std::back_inserter(merges));
  std::ranges::stable_sort(
      merges, [](const Loop& a, const Loop& b) { return a.matches.size() > b.matches.size(); });
  return merges;
}

bool SubmapMerger::Agree(const Loop& one, const Loop& other, const PoseTolerance& tolerance) const {
  const Rigid3& pose = map_.PoseOf(other.keyframe);
  return tolerance.Holds(one.correction.MoveCamera(pose), other.correction.MoveCamera(pose),
                         map_.ImageOf(other.place).depth);
}

bool SubmapMerger::Contradict(const Loop& one, const Loop& other) const {
  // Submaps that meet in two places may have drifted in between, so only there a shift tells.
  const auto are_near = [&](ViewId view, ViewId another) {
    return map_.CountShared(map_.MatchesOf(view))[another] >= options_.contradiction_shared_points;
  };
  const bool is_same_place =
      are_near(one.keyframe, other.keyframe) || are_near(one.place, other.place);
  return !Agree(
      one, other,
      {2 * options_.same_way.degrees, is_same_place ? 2 * options_.same_way.depths : HUGE_VAL});
}

SubmapMerger::Way SubmapMerger::Weigh(std::span<const Loop> same) {
  const Loop& merge = same[0];
  const std::vector<ViewId> own = map_.KeyframesOf(map_.SubmapOf(merge.keyframe));
  const std::vector<ViewId> theirs = map_.KeyframesOf(map_.SubmapOf(merge.place));
  const AuditOptions& audit = auditor_.Options();
  const Evidence evidence =
      EvidenceGatherer(map_, audit.evidence, merge.correction).Between(own, theirs);
  const auto along = [&](const Loop& one) {
    return ConfrontBoth(map_, {one.keyframe, one.place}, one.correction,
                        WithClearView(audit.evidence));
  };
  const Evidence edge = same.size() > 1 ? Cleaner(along(merge), along(same[1])) : along(merge);
  const bool is_out_of_order = auditor_.OrderContradicts(own, theirs, merge.correction);
  VLOG(1) << "a merge from " << merge.keyframe << " to " << merge.place << " on " << merge.inliers
          << " inliers: " << evidence << ", and on its own edge " << edge
          << (is_out_of_order ? ", and the order too" : "");
  if (is_out_of_order || evidence.Contradicts(audit.evidence)) return {merge};
  const bool is_next_door = map_.AreWithin(merge.keyframe, merge.place, options_.max_views_apart) &&
                            merge.inliers >= options_.min_inliers_next_door &&
                            evidence.confirming >= evidence.conflicting;
  const bool is_expected = auditor_.ContinuesThePath(own, theirs, merge.correction);
  const bool is_confirmed = is_next_door || (auditor_.ConfirmEdge(evidence, edge, is_expected) &&
                                             (is_expected || !auditor_.IsOnlyAlike(edge)));
  if (is_confirmed &&
      auditor_.PairRefutes({merge.keyframe, merge.place, static_cast<int>(merge.inliers)},
                           merge.correction))
    return {merge};
  return {merge, evidence.confirming - evidence.conflicting, evidence.witnesses, is_confirmed};
}

bool SubmapMerger::IsConvincing(const Loop& merge) {
  if (merge.inliers < options_.convincing_inliers) return false;
  const Way way = Weigh({&merge, 1});
  if (!way.is_confirmed || way.witnesses < options_.min_witnesses) return false;
  const std::vector<ViewId> places = CandidatesFor(merge.keyframe);
  return std::ranges::none_of(places, [&](ViewId place) {
    if (place == merge.place || !map_.ShareAWorld(place, merge.place)) return false;
    const std::optional<Loop> other = loops_.Verify(merge.keyframe, place);
    return other && ShareOf(other->inliers, options_.min_lead) > merge.inliers &&
           Contradict(merge, *other);
  });
}

std::optional<Loop> SubmapMerger::BestMerge(int submap) {
  std::vector<std::vector<Loop>> groups;
  for (Loop& merge : FindMerges(submap)) {
    const auto same = std::ranges::find_if(groups, [&](const auto& group) {
      return map_.ShareAWorld(group[0].place, merge.place) &&
             Agree(group[0], merge, options_.same_way);
    });
    (same == groups.end() ? groups.emplace_back() : *same).push_back(std::move(merge));
  }
  std::vector<Way> ways;
  ways.reserve(groups.size());
  for (const std::vector<Loop>& group : groups) ways.push_back(Weigh(group));
  std::ranges::stable_sort(ways, std::greater(), &Way::weight);
  for (const Way& way : ways) {
    const bool has_alternative = std::ranges::any_of(ways, [&](const Way& other) {
      return &other != &way && map_.ShareAWorld(other.merge.place, way.merge.place) &&
             options_.min_lead * other.weight > way.weight && Contradict(way.merge, other.merge);
    });
    if (way.is_confirmed && !has_alternative) return way.merge;
  }
  return std::nullopt;
}

}  // namespace ekfsfm
