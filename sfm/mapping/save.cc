#include "sfm/mapping/save.h"

namespace ekfsfm {

StoredMap SaveMap(const Backend& backend, const FinishedMap* finished) {
  const bool is_fused = finished != nullptr && finished->with_sensors;
  StoredMap stored{.map = is_fused ? *finished->with_sensors : backend.map,
                   .sift = backend.options.features.sift,
                   .statistics = backend.statistics};
  if (is_fused) stored.map.CopyDescriptorsOf(backend.map);
  stored.worlds.resize(stored.map.SegmentCount());
  for (const auto& [segment, world] :
       finished != nullptr ? finished->worlds : backend.anchors.Restore(stored.map))
    stored.worlds[segment] = world;
  stored.Tidy();
  return stored;
}

}  // namespace ekfsfm
