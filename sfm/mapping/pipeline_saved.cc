// How a pipeline gives its map away, and takes one over.

#include <utility>

#include "sfm/mapping/pipeline.h"

namespace ekfsfm {

StoredMap Pipeline::Save() const {
  StoredMap stored{.map = FinishedMap(), .sift = options_.features.sift, .statistics = statistics_};
  if (with_sensors_) stored.map.CopyDescriptorsOf(map_);
  stored.worlds.resize(stored.map.SegmentCount());
  for (const auto& [segment, world] : worlds_.empty() ? anchors_.Restore(stored.map) : worlds_)
    stored.worlds[segment] = world;
  stored.Tidy();
  return stored;
}

void Pipeline::Adopt(StoredMap& stored) {
  map_ = std::move(stored.map);
  statistics_ = stored.statistics;
  for (ViewId view = 0; view < ViewCount(); ++view) {
    // Nothing holds it to the model without the IMU's samples.
    if (map_.FrameOf(view).coasted) map_.Withdraw(view);
  }
  anchors_ = Anchors(map_, stored.worlds);
  places_.AddPlacesOf(map_);
}

void Pipeline::GoOnFrom(StoredMap& stored) {
  PrepareForNewFrames(map_, stored.map);
  Adopt(stored);
  intake_.BeginCapture();
  // The schedule counts views.
  for (ViewId view = 0; view < ViewCount(); ++view) schedule_.Advance(1);
}

void Pipeline::CloseLoopsBetween(std::span<const int> part_of) {
  // One side of each pair of parts does the asking.
  for (ViewId keyframe = 0; keyframe < ViewCount(); ++keyframe) {
    const Frame& frame = map_.FrameOf(keyframe);
    if (!frame.keyframe || !map_.ImageOf(keyframe).is_place || part_of[keyframe] == 0) continue;
    CloseLoop(keyframe, LoopScope::kWholeMap, [&](ViewId place) {
      return part_of[place] < part_of[keyframe] && map_.ShareAWorld(place, keyframe);
    });
  }
}

}  // namespace ekfsfm
