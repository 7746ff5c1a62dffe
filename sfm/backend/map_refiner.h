#pragma once

#include <map>

#include "sfm/backend/adjustment_schedule.h"
#include "sfm/backend/calibration/calibrator.h"
#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/scene/mapping_statistics.h"

namespace ekfsfm {

// What the polish found of a submap's keypoints.
struct KeypointNoise {
  // In sigmas.
  double loss_scale = 1;
  // Over the stated one.
  double variance = 1;
};

// Runs the bundle adjustments that each event in the map's life calls for.
class MapRefiner {
 public:
  MapRefiner(Map& map, const RefinementOptions& options, const TriangulationOptions& triangulation,
             MappingStatistics& statistics)
      : map_(map),
        options_(options),
        triangulation_(triangulation),
        schedule_(options),
        calibrator_(map, options.calibration),
        statistics_(statistics) {}

  // Adjusts as much as the schedule says.
  void AfterKeyframe(ViewId keyframe, Haste haste);

  // Adjusts the keyframe's whole submap, or in haste only its surroundings if that is large.
  void AfterLoop(ViewId keyframe, Haste haste);

  // Adjusts each submap to the camera, which has been refined since the smaller ones were built.
  void UpdateOtherSubmaps();

  // The mounts are refined with it, unless that would only take time.
  enum class Mounts { kRefined, kHeld };
  void AdjustSubmap(int submap, Mounts mounts = Mounts::kRefined);

  // Each submap as a whole.
  void AdjustEverything();

  // For a submap in which the camera mostly turned.
  void SolveAsPanorama(int submap);

  // For the end of a run: completes the tracks, adjusts to convergence, fits the frames between
  // keyframes to the result, and gives every view its covariance.
  void Polish();

  // The same after a cut. What the first assumed of the scale across turns stands.
  void PolishAgain();

  // By submap.
  [[nodiscard]] const std::map<int, KeypointNoise>& Noise() const { return noise_; }

  // Brings each submap whose polish has shown that a rig holds its scale into metres. By submap.
  std::map<int, World> IntoMetresByRig();

 private:
  // The groups that this submap estimates. A smaller one must not undo what a larger has found.
  [[nodiscard]] std::vector<int> CamerasSettledBy(int submap) const;
  // `options`, with whatever of the cameras and the shutter the submap estimates.
  [[nodiscard]] BundleOptions Calibrating(int submap, BundleOptions options) const;
  // With all its points, unless some are given.
  [[nodiscard]] MapBundle WholeBundle(int submap, bool zooms_apart,
                                      std::optional<std::vector<PointId>> points = {}) const;
  // Those of the keyframes' `points` that such a bundle adjustment needs.
  [[nodiscard]] std::vector<PointId> PointsFor(std::span<const ViewId> keyframes,
                                               std::vector<PointId> points,
                                               const BundleOptions& options) const;
  void AdjustAround(ViewId keyframe, size_t neighbours);
  // Adjusts the submap with ever richer models of the camera, for as long as they gain.
  void Calibrate(int submap, double loss_scale = 1);
  // The same for the end of a run, at the noise that the data show. It may also find more cameras.
  void SettleCameras(int submap);
  // The non-keyframes give those their velocities, and depend on them in turn.
  void SettleVelocities(int submap);
  // `submap` has been adjusted as a whole.
  void PolishSubmap(int submap);
  // With settled poses, finds the observations and duplicate points that the run missed.
  void CompleteTracks(const std::vector<ViewId>& keyframes);

  Map& map_;
  RefinementOptions options_;
  TriangulationOptions triangulation_;
  AdjustmentSchedule schedule_;
  Calibrator calibrator_;
  size_t next_shutter_review_ = options_.first_shutter_review;
  std::map<int, KeypointNoise> noise_;
  std::map<int, double> scale_sigmas_;
  MappingStatistics& statistics_;
};

}  // namespace ekfsfm
