// What the covariance says of a model.

#include <glog/logging.h>

#include "pose/rotation.h"
#include "sfm/graph/auditor.h"
#include "sfm/graph/turns.h"
#include "sfm/optim/map_bundle.h"
#include "sfm/optim/rigidity.h"
#include "sfm/util/disjoint_sets.h"

namespace ekfsfm {

std::vector<std::vector<ViewId>> Auditor::RigidParts(int submap) const {
  constexpr size_t kPointsPerView = 300;
  constexpr size_t kNeighbours = 10;
  // A distance that was only assumed says next to nothing.
  constexpr double kDistanceSigma = 10;
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  const std::vector<ViewId> leads = map_.LeadsAmong(keyframes);
  if (leads.size() < 2) return {keyframes};
  const MapBundle bundle(map_, keyframes, options_.min_shared_points + 1);
  const Rigidity rigidity(bundle.Sample(kPointsPerView), {.distance_sigma = kDistanceSigma});
  // The bundle holds an instant with few points fixed, and says nothing of it.
  std::vector<int> index_of(map_.ViewCount(), kNone);
  for (int i = 0; i < std::ssize(bundle.Keyframes()); ++i) index_of[bundle.Keyframes()[i]] = i;

  DisjointSets rigid(map_.ViewCount());
  std::vector<bool> is_tied(map_.ViewCount(), false);
  const auto tie = [&](ViewId one, ViewId other) {
    rigid.Unite(one, other);
    is_tied[one] = is_tied[other] = true;
  };
  std::vector<std::pair<ViewId, ViewId>> placed_by;
  // A keyframe that sees only directions, and one with a scale.
  std::vector<std::pair<ViewId, ViewId>> borders;
  for (const ViewId view : keyframes) {
    const ViewId keyframe = map_.LeadOf(view);
    for (const ViewId neighbour : map_.Neighbourhood(view, kNeighbours)) {
      const ViewId other = map_.LeadOf(neighbour);
      const int own = index_of[keyframe];
      const int theirs = index_of[other];
      if (own == theirs || own == kNone || theirs == kNone) continue;
      const double pose = rigidity.PoseSigma(theirs, own);
      if (pose < options_.max_sigma) placed_by.emplace_back(keyframe, other);
      if (!(std::hypot(pose, rigidity.ScaleSigma(own, theirs)) < options_.max_sigma)) continue;
      if (rigidity.HasScale(own) == rigidity.HasScale(theirs)) {
        tie(keyframe, other);
      } else {
        borders.push_back(rigidity.HasScale(own) ? std::pair(other, keyframe)
                                                 : std::pair(keyframe, other));
      }
    }
  }
  // Directions carry no scale, so a stretch of them joins only those that agree with the first.
  DisjointSets stretches = rigid;
  std::map<size_t, ViewId> scale_of_stretch;
  for (const auto& [blind, other] : borders) {
    const ViewId first = scale_of_stretch.try_emplace(stretches.RootOf(blind), other).first->second;
    if (rigidity.ScaleSigma(index_of[first], index_of[other]) < options_.max_sigma)
      tie(blind, other);
  }
  // In video, the camera's pace carries the scale across a turn on the spot, and into it and out.
  constexpr std::ptrdiff_t kMargin = 3;
  for (const BlindTurn& turn : FindBlindTurns(map_, submap)) {
    const auto rank_of = [&](ViewId view) {
      return std::ranges::lower_bound(leads, view) - leads.begin();
    };
    const std::ptrdiff_t end = std::min(rank_of(turn.last) + kMargin, std::ssize(leads) - 1);
    for (std::ptrdiff_t i = std::max(rank_of(turn.first), kMargin) - kMargin; i < end; ++i) {
      if (map_.TrackingOf(map_.Before(leads[i + 1])).followed_from != kNone)
        tie(leads[i], leads[i + 1]);
    }
  }
  // One that has no scale of its own may still be placed well by another's points.
  for (const auto& [keyframe, other] : placed_by) {
    if (is_tied[other] && !is_tied[keyframe]) is_tied[keyframe] = rigid.Unite(keyframe, other);
  }
  std::vector<std::vector<ViewId>> parts(map_.ViewCount());
  for (const ViewId keyframe : keyframes)
    parts[rigid.RootOf(map_.LeadOf(keyframe))].push_back(keyframe);
  std::erase_if(parts, [](const auto& part) { return part.empty(); });
  std::ranges::stable_sort(parts, std::greater(), [](const auto& part) { return part.size(); });
  return parts;
}

bool Auditor::IsRigid() const {
  return std::ranges::all_of(map_.SubmapsBySize(),
                             [&](int submap) { return RigidParts(submap).size() == 1; });
}

bool Auditor::CutUndetermined() {
  const TimeInto timer(statistics_.seconds.refinement);
  const int cuts = statistics_.cuts;
  for (const int submap : map_.SubmapsBySize()) {
    std::vector<std::vector<ViewId>> parts = RigidParts(submap);
    for (size_t i = 1; i < parts.size(); ++i) {
      // An earlier cut may have taken some of it along.
      std::erase_if(parts[i], [&](ViewId view) { return !map_.IsKeyframe(view); });
      std::erase_if(parts[i], [&, first = parts[i].empty() ? kNone : parts[i][0]](ViewId view) {
        return !map_.ShareAWorld(view, first);
      });
      if (!parts[i].empty()) Cut(parts[i]);
    }
  }
  return statistics_.cuts > cuts;
}

void Auditor::WithdrawLooseNonKeyframes() {
  for (ViewId id = 0; id < map_.ViewCount(); ++id) {
    const Frame& frame = map_.FrameOf(id);
    if (frame.parent != kNone &&
        frame.uncertainty.OrientationVariance() -
                map_.FrameOf(frame.parent).uncertainty.OrientationVariance() >
            Square(Radians(options_.max_non_keyframe_sigma_deg)))
      map_.Withdraw(id);
  }
}

}  // namespace ekfsfm
