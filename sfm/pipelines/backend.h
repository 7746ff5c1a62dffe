#pragma once

#include "sfm/backend/anchors.h"
#include "sfm/backend/loops/loop_closer.h"
#include "sfm/backend/map_refiner.h"
#include "sfm/pipelines/mapping_options.h"
#include "sfm/scene/stored_map.h"

namespace ekfsfm {

// A map, with the parts that work on it as a whole. It needs no frames, so merging uses it too.
class Backend {
 public:
  // Takes all of `stored` but its provenance.
  Backend(StoredMap& stored, const MappingOptions& given);
  Backend(const Backend&) = delete;
  Backend& operator=(const Backend&) = delete;

  // The views of a keyframe's instant that show what none before them does.
  [[nodiscard]] std::vector<ViewId> PlacesAt(ViewId keyframe) const;
  void AddPlaces(ViewId keyframe);
  // Gives the view graph this pair of keyframes.
  void Link(ViewId one, ViewId other, PairSource source);
  // Returns how many times as large the scene around the keyframe has become.
  double CloseLoop(ViewId keyframe, LoopScope scope, Haste haste = Haste::kNone,
                   const LoopCloser::PlaceTest& may_be = {});
  // Within each submap, for keyframes that were mapped apart. `part_of` is by view.
  void CloseLoopsBetween(std::span<const int> part_of);
  // Each keyframe of a smaller submap may now find a later one too.
  void MergeSubmaps();

  const MappingOptions options;
  MappingStatistics statistics;
  Map map;
  PlaceIndex places{options.loops.index};
  PairGeometry pairs{map, options.pairs, options.seed};
  MapRefiner refiner{map, options.refinement, options.triangulation, statistics};
  ViewGraph graph{map, options.graph, options.seed};
  Auditor auditor{map, options.audit, statistics};
  Anchors anchors;

 private:
  // One keyframe may fit a look-alike, so the others must bear it out, and it must fit nowhere
  // else.
  [[nodiscard]] bool IsConvincing(const Loop& merge);

  LoopCloser loops_{map, places, options.loops, options.triangulation, options.seed, statistics};
};

// With only the usual camera and the shutter. Throws std::invalid_argument for an invalid one.
Map EmptyMap(const Camera& camera, const RefinementOptions& options);

}  // namespace ekfsfm
