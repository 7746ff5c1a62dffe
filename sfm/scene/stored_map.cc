#include "sfm/scene/stored_map.h"

#include <fmt/format.h>

#include <numeric>
#include <stdexcept>

namespace ekfsfm {

void Provenance::AddFrame(double time, ViewId view) {
  const int index = captures.back().sequence_length++;
  frames.push_back({.capture = static_cast<int>(captures.size()) - 1,
                    .name = fmt::format("frame_{:06}.jpg", index),
                    .index = index,
                    .time = time,
                    .view = view});
}

void Provenance::AddCompanion(double time, ViewId view, int camera) {
  MappedFrame frame = frames.back();
  frame.name = fmt::format("cam{}/frame_{:06}.jpg", camera, frame.index);
  frame.time = time;
  frame.view = view;
  frame.camera = camera;
  frames.push_back(std::move(frame));
}

SavedMap StoredMap::Share(StoredMap stored) {
  return SavedMap(std::make_shared<StoredMap>(std::move(stored)));
}

const StoredMap& StoredMap::Of(const SavedMap& saved) {
  if (!saved.stored_) throw std::invalid_argument("the map has been moved from");
  return *saved.stored_;
}

// NOLINTNEXTLINE(performance-unnecessary-value-param): the last owner gives it up.
StoredMap StoredMap::Take(SavedMap saved) {
  if (saved.stored_.use_count() == 1) return std::move(*saved.stored_);
  return Of(saved);
}

void StoredMap::Tidy() {
  map.DropErasedPoints();
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    // A file holds neither.
    map.SetPixels(view, nullptr);
    map.UncertaintyOf(view).of_points.setZero();
  }
  worlds.resize(map.SubmapCount());
  std::vector<World> by_model;
  for (const int submap : map.SortSubmaps()) by_model.push_back(worlds[submap]);
  worlds = std::move(by_model);
  statistics.seconds = {};
}

int CountFollowed(const Map& map) {
  int count = 0;
  for (ViewId view = 0; view < map.ViewCount(); ++view)
    count += map.IsLead(view) && map.TrackingOf(view).followed_from != kNone ? 1 : 0;
  return count;
}

void PrepareForNewFrames(const Map& fresh, Map& earlier) {
  earlier.FreezeShutterMotions();
  earlier.SetShutter(fresh.CameraShutter());
  std::vector<CameraGroup> cameras = earlier.Cameras();
  std::vector<int> new_group(cameras.size());
  std::iota(new_group.begin(), new_group.end(), 1);
  cameras.insert(cameras.begin(), fresh.Cameras()[0]);
  earlier.Regroup(std::move(cameras), new_group);
}

}  // namespace ekfsfm
