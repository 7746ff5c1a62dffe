#pragma once

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/scene/mapping_statistics.h"
#include "sfm/two_view/dynamic_features.h"

namespace ekfsfm {

// Decides which new points a new keyframe brings.
class Triangulator {
 public:
  Triangulator(Map& map, const TriangulationOptions& options,
               const DynamicFeatureOptions& dynamic_features, MappingStatistics& statistics)
      : map_(map),
        options_(options),
        dynamic_features_(dynamic_features),
        statistics_(statistics) {}

  // Matches it along epipolar lines to `reference` and to those that share most with it, and
  // estimates every point that it sees again. What is not the scene is left out first.
  void WithNeighbours(ViewId keyframe, ViewId reference);

  // The same for each view of a rig's instant, with the other cameras that face its way, and with
  // what its own camera saw at the instant of `reference`. That may be kNone.
  void WithRig(ViewId keyframe, ViewId reference);

  // The paper's way: each of these matches that has no point makes one, which never moves again.
  void Once(ViewId keyframe, ViewId reference, std::span<const Match> matches);

 private:
  // While the camera turns on the spot, new tracks serve as directions until they have depth.
  void KeepDirections(ViewId keyframe);

  Map& map_;
  TriangulationOptions options_;
  DynamicFeatureOptions dynamic_features_;
  MappingStatistics& statistics_;
};

// Whether two cameras at these poses may see the same far point.
bool FaceAlike(const Image& one, const Image& other, const Rigid3& other_from_one);

// The keyframe that `view`'s camera took at `keyframe`'s instant or, if it dropped that frame, at
// one shortly before. kNone if there is none.
ViewId SameCameraKeyframe(const Map& map, ViewId view, ViewId keyframe);

// Whether an earlier camera of its rig sees most of its points then too.
bool RepeatsItsInstant(const Map& map, ViewId keyframe);

}  // namespace ekfsfm
