// What the capture's own order says of an edge.

#include <unordered_map>

#include "pose/rotation.h"
#include "sfm/graph/auditor.h"

namespace ekfsfm {

std::vector<ViewId> KeyframesBefore(const Map& map) {
  std::unordered_map<int, ViewId> at_position;
  for (ViewId id = 0; id < map.ViewCount(); ++id) {
    if (map.OrderOf(id).position != kNone)
      at_position[map.OrderOf(id).position] = map.KeyframeFor(id);
  }
  std::vector<ViewId> before;
  before.reserve(map.ViewCount());
  for (const Frame& frame : map.Frames()) {
    const auto found = at_position.find(frame.order.position - 1);
    before.push_back(found == at_position.end() ? kNone : found->second);
  }
  return before;
}

std::optional<TwoViewPose> PoseOfMissingEdge(const Map& map, PairGeometry& pairs, ViewId before,
                                             ViewId view, const AuditOptions& options) {
  if (map.CountShared(map.MatchesOf(view))[before] >= options.firm_shared_points)
    return std::nullopt;
  const std::optional<TwoViewPose> pair = pairs.Between(before, view);
  return pair && !pair->ambiguous && pair->inliers >= options.min_pair_inliers ? pair
                                                                               : std::nullopt;
}

bool Auditor::ContinuesThePath(std::span<const ViewId> own, std::span<const ViewId> theirs,
                               const Similarity3& theirs_from_own) const {
  return std::ranges::any_of(own, [&](ViewId one) {
    const Eigen::Quaterniond rotation = theirs_from_own.MoveCamera(map_.PoseOf(one)).rotation;
    return std::ranges::any_of(theirs, [&](ViewId other) {
      return map_.AreWithin(one, other, options_.max_gap) &&
             rotation.angularDistance(map_.PoseOf(other).rotation) <
                 Radians(options_.max_turn_over_gap_deg);
    });
  });
}

bool Auditor::OrderContradicts(std::span<const ViewId> own, std::span<const ViewId> theirs,
                               const Similarity3& theirs_from_own) {
  const auto is_own = [&](ViewId view) { return std::ranges::binary_search(own, view); };
  const auto rotation_of = [&](ViewId view) {
    const Rigid3& pose = map_.PoseOf(view);
    return is_own(view) ? theirs_from_own.MoveCamera(pose).rotation : pose.rotation;
  };
  const std::vector<ViewId> keyframes_before = KeyframesBefore(map_);
  for (const auto& [side, across] : {std::pair(own, theirs), std::pair(theirs, own)}) {
    for (const ViewId view : side) {
      const ViewId before = keyframes_before[view];
      if (!std::ranges::binary_search(across, before)) continue;
      const std::optional<TwoViewPose> pair =
          PoseOfMissingEdge(map_, pairs_, before, view, options_);
      if (pair && rotation_of(view).angularDistance(pair->second_from_first.rotation *
                                                    rotation_of(before)) >
                      Radians(options_.max_turn_from_pair_deg))
        return true;
    }
  }
  return false;
}

std::vector<ViewId> Auditor::StrayStretch(int submap, EvidenceGatherer& gatherer) const {
  const std::vector<ViewId> keyframes = map_.KeyframesOf(submap);
  if (keyframes.empty() || map_.OrderOf(keyframes[0]).position == kNone) return {};
  std::vector<ViewId> in_order = keyframes;
  std::ranges::sort(in_order, [&](ViewId a, ViewId b) {
    return map_.OrderOf(a).position < map_.OrderOf(b).position;
  });
  const auto is_abrupt = [&](ViewId from, ViewId to) {
    return map_.PoseOf(from).rotation.angularDistance(map_.PoseOf(to).rotation) >
           Radians(options_.max_turn_over_gap_deg);
  };
  for (auto begin = in_order.begin(), end = begin; begin != in_order.end(); begin = end) {
    end = std::adjacent_find(begin, in_order.end(), is_abrupt);
    if (end != in_order.end()) ++end;
    std::vector<ViewId> stretch(begin, end);
    if (2 * stretch.size() > keyframes.size()) continue;
    std::ranges::sort(stretch);
    if (gatherer.Between(stretch, Without(keyframes, stretch)).Contradicts(options_.evidence))
      return stretch;
  }
  return {};
}

}  // namespace ekfsfm
