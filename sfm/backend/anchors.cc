#include "sfm/backend/anchors.h"

#include "pose/align_points.h"
#include "sfm/optim/pose_graph.h"

namespace ekfsfm {
namespace {

using EarlierPoses = std::vector<std::pair<ViewId, Rigid3>>;

Similarity3 EarlierFromNow(const Map& map, const EarlierPoses& keyframes) {
  std::vector<Rigid3> now;
  std::vector<Rigid3> earlier;
  for (const auto& [view, pose] : keyframes) {
    now.push_back(map.PoseOf(view));
    earlier.push_back(pose);
  }
  return AlignPoses(now, earlier);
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
