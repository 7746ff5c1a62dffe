#include "sfm/pipelines/merge/merge.h"

#include "pose/statistics.h"
#include "sfm/pipelines/merge/gather.h"
#include "sfm/pipelines/save.h"

namespace ekfsfm {
namespace {

// It takes the map out of `stored`.
std::unique_ptr<Backend> BackendFor(StoredMap& stored, const MappingOptions& options) {
  return std::make_unique<Backend>(stored, OptionsFor(stored, options));
}

}  // namespace

MergedMaps MergeMaps(std::vector<StoredMap> parts, std::uint32_t seed, bool keeps_map,
                     const OnStep& on_step) {
  constexpr int kOwnSteps = 2;
  const auto begin = [&](std::string_view task, int done) {
    if (on_step) on_step(task, done, kOwnSteps + Pipeline::kFinishingSteps);
  };
  const MappingOptions options{.seed = seed};
  begin("merging the frames that the maps share", 0);
  GatheredMaps gathered = Gather(std::move(parts), options);
  const bool have_cameras_changed = ShareCameras(gathered.stored, options.refinement.calibration);
  std::unique_ptr<Backend> backend = BackendFor(gathered.stored, options);
  begin("closing loops between the maps", 1);
  if (have_cameras_changed || backend->map.HasRig()) backend->refiner.AdjustEverything();
  backend->CloseLoopsBetween(gathered.part_of);
  // Frames that one map could not place may fit another.
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(std::move(backend));
  FinishedMap finished = pipeline->Finish(
      {[&](std::string_view task, int done, int /*total*/) { begin(task, kOwnSteps + done); }});

  Provenance& provenance = gathered.stored.provenance;
  MergedMaps merged{
      InFrameOrder(provenance, std::move(finished.result)),
      keeps_map ? SaveMap(pipeline->State(), &finished) : StoredMap{.sift = gathered.stored.sift},
      std::move(gathered.frames_of), pipeline->State().statistics};
  merged.stored.provenance = std::move(provenance);
  return merged;
}

StoredMap MergeParts(std::vector<StoredMap> parts, std::uint32_t seed) {
  const MappingOptions options{.seed = seed};
  GatheredMaps gathered = Gather(std::move(parts), options);
  const std::unique_ptr<Backend> backend = BackendFor(gathered.stored, options);
  backend->CloseLoopsBetween(gathered.part_of);
  StoredMap joined = SaveMap(*backend);
  joined.provenance = std::move(gathered.stored.provenance);
  return joined;
}

void ThinChunk(StoredMap& chunk, double share, int whole_ends) {
  Map& map = chunk.map;
  MappingOptions options;
  options.thinning.whole_features = ShareOf(options.thinning.whole_features, share);
  options.thinning.whole_ends = whole_ends;
  const KeyframePolicy keyframes(map, options.keyframes);
  PairGeometry pairs(map, options.pairs, options.seed);
  MapThinner thinner(map, keyframes, pairs, options.thinning);
  const int views = map.ViewCount();
  thinner.AfterKeyframe(views - 1);
  for (ViewId view = whole_ends; view < views - whole_ends; ++view) {
    if (!map.IsRegistered(view)) thinner.AfterLost(view, kNone);
  }
  chunk.Tidy();
}

}  // namespace ekfsfm
