#include "sfm/pipelines/save.h"

#include "sfm/graph/order_finder.h"

namespace ekfsfm {

StoredMap SaveMap(const Backend& backend, const FinishedMap* finished) {
  const bool is_fused = finished != nullptr && finished->with_sensors;
  StoredMap stored{.map = is_fused ? *finished->with_sensors : backend.map,
                   .sift = backend.options.features.sift,
                   .statistics = backend.statistics};
  if (is_fused) stored.map.CopyDescriptorsOf(backend.map);
  stored.worlds.resize(stored.map.SubmapCount());
  for (const auto& [submap, world] :
       finished != nullptr ? finished->worlds : backend.anchors.Restore(stored.map))
    stored.worlds[submap] = world;
  stored.Tidy();
  return stored;
}

Reconstruction InFrameOrder(const Provenance& provenance, Reconstruction result) {
  std::vector<Ordering::Step> steps(result.frames.size());
  int rank = 0;
  for (const MappedFrame& frame : provenance.frames) {
    if (frame.view == kNone) continue;
    steps[frame.view].image = rank++;
    result.frames[frame.view].time = result.frames[frame.view].filtered.time = frame.time;
  }
  if (std::ranges::is_sorted(steps, {}, &Ordering::Step::image)) return result;
  return InGivenOrder(std::move(result), steps);
}

Reconstruction SavedMap::Scene() const {
  const StoredMap& stored = StoredMap::Of(*this);
  Reconstruction result = Conclude(stored.map, StartObstacle::kTooFewFrames, {}).result;
  for (size_t model = 0; model < result.models.size(); ++model)
    result.models[model].world = stored.worlds[model];
  return InFrameOrder(stored.provenance, std::move(result));
}

}  // namespace ekfsfm
