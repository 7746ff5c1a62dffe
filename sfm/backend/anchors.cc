#include "sfm/backend/anchors.h"

#include "pose/rotation.h"
#include "sfm/optim/pose_graph.h"

namespace ekfsfm {
namespace {

using EarlierPoses = std::vector<std::pair<ViewId, Rigid3>>;

// The turn is from the orientations, since the centres may lie on a line.
Similarity3 EarlierFromNow(const Map& map, const EarlierPoses& keyframes) {
  const auto turn_at = [&](size_t i) {
    return keyframes[i].second.rotation.conjugate() * map.PoseOf(keyframes[i].first).rotation;
  };
  const auto count = static_cast<double>(keyframes.size());
  Eigen::Vector3d earlier = Eigen::Vector3d::Zero();
  Eigen::Vector3d now = Eigen::Vector3d::Zero();
  Eigen::Vector3d turn = Eigen::Vector3d::Zero();
  for (size_t i = 0; i < keyframes.size(); ++i) {
    earlier += keyframes[i].second.Centre() / count;
    now += map.CentreOf(keyframes[i].first) / count;
    turn += LogRotation(turn_at(i) * turn_at(0).conjugate()) / count;
  }
  double earlier_spread = 0;
  double spread_now = 0;
  for (const auto& [view, pose] : keyframes) {
    earlier_spread += (pose.Centre() - earlier).squaredNorm();
    spread_now += (map.CentreOf(view) - now).squaredNorm();
  }
  Similarity3 moved{earlier_spread * spread_now > 0 ? std::sqrt(earlier_spread / spread_now) : 1,
                    ExpRotation(turn) * turn_at(0)};
  moved.translation = earlier - moved * now;
  return moved;
}

}  // namespace

Anchors::Anchors(const Map& map, std::span<const World> worlds) {
  for (const int submap : map.SubmapsBySize()) {
    if (!worlds[submap].in_metres && !worlds[submap].upright) continue;
    Anchor& anchor = anchors_.emplace_back(Anchor{worlds[submap]});
    // Only the fixes, which the views keep, can say that again.
    anchor.world.georeferenced = false;
    anchor.world.heading_sigma = 0;
    for (const ViewId keyframe : map.KeyframesOf(submap))
      anchor.keyframes.emplace_back(keyframe, map.PoseOf(keyframe));
  }
  std::stable_partition(anchors_.begin(), anchors_.end(),
                        [](const Anchor& one) { return one.world.in_metres; });
}

std::map<int, World> Anchors::Restore(Map& map) const {
  constexpr size_t kMinKeyframes = 2;
  std::map<int, World> worlds;
  for (const Anchor& anchor : anchors_) {
    std::map<int, EarlierPoses> by_submap;
    for (const auto& keyframe : anchor.keyframes) {
      const Frame& frame = map.FrameOf(keyframe.first);
      if (frame.keyframe) by_submap[frame.submap].push_back(keyframe);
    }
    for (const auto& [submap, keyframes] : by_submap) {
      if (keyframes.size() >= kMinKeyframes && worlds.try_emplace(submap, anchor.world).second)
        map.MoveSubmap(submap, submap, EarlierFromNow(map, keyframes));
    }
  }
  return worlds;
}

}  // namespace ekfsfm
