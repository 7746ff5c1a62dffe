#pragma once

#include <limits>

#include "pose/filter/corrector.h"
#include "pose/similarity.h"

namespace ekfsfm {

// All that the filter knows after one frame.
struct FilterStep {
  double time = 0;
  PoseStatus status = PoseStatus::kNoPose;
  MotionState state;
  // False until two poses in a row have been seen.
  bool has_velocity = false;
  ProcessNoise process_noise;
  double noise_level = 1;
  // The scene's median depth: the only length that the default filter scales by.
  double depth = 1;
  int inliers = 0;
  int skipped = 0;
  // RANSAC P3P supplied the linearisation point.
  bool assisted = false;
  // The prediction that was corrected, and over what time: what the backward pass needs.
  std::optional<MotionState> prediction;
  double dt = 0;

  [[nodiscard]] bool IsMeasured() const {
    return status != PoseStatus::kNoPose && status != PoseStatus::kCoasted;
  }
  [[nodiscard]] PoseEstimate Estimate() const;
};

// EKFPnP in two phases, so that a caller can try several sets of matches for one frame.
//
//   const FilterStep step = filter.Try(time, matches);
//   if (step.inliers > enough) filter.Commit(step);
class PoseFilter {
 public:
  struct Options {
    Preset preset = Preset::kDefault;
    std::uint32_t seed = 0;
    int min_inliers = 4;
    // A fit is refused if its noise is over this many times the matches' stated sigma.
    double max_sigma_ratio = std::numeric_limits<double>::infinity();
  };

  PoseFilter(const Camera& camera, const Options& options) : camera_(camera), options_(options) {}

  // The prediction alone.
  [[nodiscard]] FilterStep Coast(double time) const;

  // Predicts and corrects, but keeps nothing. `hint` is a linearisation point from an earlier try.
  FilterStep Try(double time, std::span<const Correspondence> matches,
                 const std::optional<Rigid3>& hint = std::nullopt);

  // Of the last Try().
  [[nodiscard]] bool IsInlier(size_t match) const { return corrector_.IsInlier(match); }

  // Keeps the step of the last Try(), or a coasted one.
  void Commit(const FilterStep& step);

  // Takes a pose that is known from elsewhere. Two in a row give the velocities.
  void SetPose(double time, const Rigid3& cam_from_world, double depth);

  // Follows a change of the map under the camera, keeping the motion.
  void MoveWorld(const Similarity3& new_from_old);

  void SetCamera(const Camera& camera) { camera_ = camera; }
  void Reset() { last_ = {}; }
  [[nodiscard]] const FilterStep& Last() const { return last_; }

 private:
  FilterStep TryAsPublished(double time, std::span<const Correspondence> matches);
  FilterStep TryRobustly(double time, std::span<const Correspondence> matches,
                         const std::optional<Rigid3>& hint);
  [[nodiscard]] FilterStep WithKnownPose(double time, const Rigid3& cam_from_world) const;
  // Updates `step` from a pose that the matches support, however far from the prediction it is.
  FilterStep CorrectFrom(const Rigid3& seed, FilterStep step);
  [[nodiscard]] bool IsCredible(const PoseFit& fit) const;

  Camera camera_;
  Options options_;
  FilterStep last_;
  Corrector corrector_;
  PointNoiseMemory memory_;
};

}  // namespace ekfsfm
