#include "sfm/saved/stored_map.h"

#include <fmt/format.h>

#include <stdexcept>

#include "sfm/map/shrink.h"
#include "sfm/order/order_finder.h"
#include "sfm/result/conclude.h"

namespace ekfsfm {

Reconstruction SavedMap::Scene() const {
  const StoredMap& stored = StoredMap::Of(*this);
  Reconstruction result = Conclude(stored.map, StartObstacle::kTooFewFrames, {});
  for (size_t model = 0; model < result.models.size(); ++model)
    result.models[model].world = stored.worlds[model];
  return stored.provenance.InFrameOrder(std::move(result));
}

void Provenance::AddFrame(double time, ViewId view) {
  const int index = captures.back().sequence_length++;
  frames.push_back({.capture = static_cast<int>(captures.size()) - 1,
                    .name = fmt::format("frame_{:06}.jpg", index),
                    .index = index,
                    .time = time,
                    .view = view});
}

Reconstruction Provenance::InFrameOrder(Reconstruction result) const {
  std::vector<Ordering::Step> steps(result.frames.size());
  int rank = 0;
  for (const MappedFrame& frame : frames) {
    if (frame.view == kNone) continue;
    steps[frame.view].image = rank++;
    result.frames[frame.view].time = result.frames[frame.view].filtered.time = frame.time;
  }
  if (std::ranges::is_sorted(steps, {}, &Ordering::Step::image)) return result;
  return InGivenOrder(std::move(result), steps);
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
  DropErasedPoints(map);
  worlds.resize(map.segments);
  std::vector<int> model_of(map.segments, kNone);
  std::vector<World> by_model;
  for (const int segment : map.SegmentsBySize()) {
    model_of[segment] = static_cast<int>(by_model.size());
    by_model.push_back(worlds[segment]);
  }
  for (View& view : map.views) {
    if (view.IsRegistered()) view.segment = model_of[view.segment];
  }
  worlds = std::move(by_model);
  map.segments = static_cast<int>(worlds.size());
  statistics.seconds = {};
}

int CountFollowed(const Map& map) {
  return static_cast<int>(std::ranges::count_if(
      map.views, [](const View& view) { return view.followed_from != kNone; }));
}

void FreezeSweeps(Map& map) {
  for (View& view : map.views) view.is_sweep_fitted = true;
}

void PrepareForNewFrames(const Map& fresh, Map& earlier) {
  FreezeSweeps(earlier);
  earlier.shutter = fresh.shutter;
  earlier.cameras.insert(earlier.cameras.begin(), fresh.cameras[0]);
  for (View& view : earlier.views) ++view.framing.group;
}

}  // namespace ekfsfm
