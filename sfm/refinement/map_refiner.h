#pragma once

#include "sfm/mapping_statistics.h"
#include "sfm/refinement/adjustment_schedule.h"
#include "sfm/triangulation/triangulate.h"

namespace ekfsfm {

// Runs the bundle adjustments that each event in the map's life calls for.
class MapRefiner {
 public:
  MapRefiner(Map& map, const RefinementOptions& options, const TriangulationOptions& triangulation,
             MappingStatistics& statistics)
      : map_(map),
        options_(options),
        triangulation_(triangulation),
        schedule_(options),
        statistics_(statistics) {}

  // Adjusts as much as the schedule says.
  void AfterKeyframe(ViewId keyframe);

  // Adjusts the keyframe's whole segment.
  void AfterLoop(ViewId keyframe);

  // For the end of a run: completes the tracks, adjusts to convergence, fits the frames between
  // keyframes to the result, and gives every view its covariance.
  void Polish();

 private:
  void AdjustAround(ViewId keyframe);
  void AdjustSegment(int segment, bool with_camera);
  void PolishSegment(int segment, bool with_camera);
  // With settled poses, finds the observations and duplicate points that the run missed.
  void CompleteTracks(const std::vector<ViewId>& keyframes);

  Map& map_;
  RefinementOptions options_;
  TriangulationOptions triangulation_;
  AdjustmentSchedule schedule_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
