#include "sfm/pipelines/save.h"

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

MappingOptions OptionsFor(const StoredMap& stored, MappingOptions options) {
  const Map& map = stored.map;
  options.features.sift = stored.sift;
  options.refinement.estimate_camera =
      std::ranges::any_of(map.Cameras(), [](const CameraGroup& group) { return group.free.any(); });
  options.refinement.calibration.may_change_lens = false;
  // One that has no sigma was given.
  const bool is_estimated =
      map.CameraShutter().kind == Shutter::Kind::kRolling && map.CameraShutter().readout_sigma > 0;
  if (!is_estimated) options.refinement.calibration.readout = map.Readout();
  return options;
}

Reconstruction InFrameOrder(const Provenance& provenance, Reconstruction result) {
  std::vector<int> ranks(result.frames.size());
  int rank = 0;
  for (const MappedFrame& frame : provenance.frames) {
    if (frame.view == kNone) continue;
    ranks[frame.view] = rank++;
    result.frames[frame.view].time = result.frames[frame.view].filtered.time = frame.time;
  }
  if (std::ranges::is_sorted(ranks)) return result;
  std::vector<ReconstructedFrame> frames(ranks.size());
  for (size_t i = 0; i < ranks.size(); ++i) frames[ranks[i]] = std::move(result.frames[i]);
  result.frames = std::move(frames);
  for (Model& model : result.models) {
    for (ScenePoint& point : model.points) {
      for (ScenePoint::Sighting& seen : point.track) seen.frame = ranks[seen.frame];
      std::ranges::sort(point.track, {}, &ScenePoint::Sighting::frame);
    }
  }
  for (WeakTie& tie : result.weak_ties) {
    tie.frame = ranks[tie.frame];
    tie.other = ranks[tie.other];
  }
  return result;
}

Reconstruction SavedMap::Scene() const {
  const StoredMap& stored = StoredMap::Of(*this);
  Reconstruction result = Conclude(stored.map, StartObstacle::kTooFewFrames, {});
  for (size_t model = 0; model < result.models.size(); ++model)
    result.models[model].world = stored.worlds[model];
  return InFrameOrder(stored.provenance, std::move(result));
}

}  // namespace ekfsfm
