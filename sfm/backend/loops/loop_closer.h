#pragma once

#include <functional>

#include "sfm/backend/loops/loop_options.h"
#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// A keyframe that shows a place which the map already holds apart from it.
struct Loop {
  ViewId keyframe = kNone;
  ViewId place = kNone;
  // From the world around `keyframe` to the world around `place`.
  Similarity3 correction;
  // The keyframe's keypoints, and the place's points that they show.
  std::vector<PointMatch> matches;
  // The map is so close already that fusing the tracks is enough.
  bool is_slight = false;
  // Of the pose hypothesis, before any matching by projection.
  size_t inliers = 0;
  // If set, the map after this turn is first scaled by so much, and `correction` is what remains.
  std::optional<BlindTurn> turn = {};
  double scale_after_turn = 1;
};

enum class LoopScope { kWholeMap, kOtherSubmaps };

// Decides whether a keyframe closes a loop or merges two submaps, and fuses the sides' points.
//
//   if (const std::optional<Loop> loop = loops.Find(keyframe, scope)) loops.Close(*loop);
class LoopCloser {
 public:
  LoopCloser(Map& map, const PlaceIndex& places, const LoopOptions& options,
             const TriangulationOptions& triangulation, std::uint32_t seed,
             MappingStatistics& statistics)
      : map_(map),
        places_(places),
        options_(options),
        triangulation_(triangulation),
        finder_(map, options.hypothesis, seed),
        statistics_(statistics) {}

  // Verifies the best of the index's suggestions by P3P, by projection, and against the drift that
  // the path between could have gathered. `may_be` can rule places out.
  using PlaceTest = std::function<bool(ViewId place)>;
  [[nodiscard]] std::optional<Loop> Find(ViewId keyframe, LoopScope scope,
                                         const PlaceTest& may_be = {}) const;

  // Brings the two sides together and fuses their points. Of two submaps, the later one moves.
  void Close(const Loop& loop);

  // Fuses the points of keyframes with those around a place that they are at already.
  void FusePoints(std::span<const ViewId> keyframes, ViewId place);

  // One candidate.
  [[nodiscard]] std::optional<Loop> Verify(ViewId keyframe, ViewId place) const;

 private:
  [[nodiscard]] std::vector<PointId> PointsOf(ViewId place) const;

  Map& map_;
  const PlaceIndex& places_;
  LoopOptions options_;
  TriangulationOptions triangulation_;
  HypothesisFinder finder_;
  MappingStatistics& statistics_;
};

// Repeated structure matches well, but asks for a correction that drift cannot explain.
bool DriftExplains(const Map& map, const Loop& loop, const LoopOptions& options);

// For a loop that drift does not explain: it may, if a turn on the spot has left the scale open.
std::optional<Loop> WithScaleAtATurn(const Map& map, const Loop& loop, const LoopOptions& options);

}  // namespace ekfsfm
