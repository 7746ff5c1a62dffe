#pragma once

#include <set>

#include "pose/rotation.h"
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
        camera_prior_{
            map.camera,
            Square(options.camera_overconfidence) *
                Eigen::Vector2d(options.focal_sigma, options.k1_sigma).cwiseAbs2().cwiseInverse()},
        statistics_(statistics) {}

  // Adjusts as much as the schedule says.
  void AfterKeyframe(ViewId keyframe);

  // Adjusts the keyframe's whole segment.
  void AfterLoop(ViewId keyframe);

  // Adjusts each segment to the camera, which has been refined since the smaller ones were built.
  void UpdateOtherSegments();

  // Solves each segment afresh in which the camera mostly turned, unless that has been done with
  // the same keyframes.
  void SolvePanoramas();

  // For the end of a run: completes the tracks, adjusts to convergence, fits the frames between
  // keyframes to the result, and gives every view its covariance.
  void Polish();

  // The same after a cut. What the first assumed of the scale across turns stands.
  void PolishAgain();

 private:
  // A smaller segment must not undo what the largest has found.
  [[nodiscard]] bool SettlesCamera(int segment) const;
  void AdjustAround(ViewId keyframe);
  void AdjustSegment(int segment, bool with_camera);
  // `segment` has been adjusted as a whole.
  void PolishSegment(int segment, bool with_camera);
  // With settled poses, finds the observations and duplicate points that the run missed.
  void CompleteTracks(const std::vector<ViewId>& keyframes);

  Map& map_;
  RefinementOptions options_;
  TriangulationOptions triangulation_;
  AdjustmentSchedule schedule_;
  CameraPrior camera_prior_;
  // The keyframes of each panorama that has been solved.
  std::set<std::vector<ViewId>> panoramas_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
