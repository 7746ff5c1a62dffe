#pragma once

#include "ekfsfm/pose/ekfpnp.h"
#include "ekfsfm/pose/similarity.h"
#include "pose/filter/corrector.h"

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
  // An IMU made the prediction, so it says nothing of the constant-velocity model.
  bool is_inertial = false;

  [[nodiscard]] bool IsMeasured() const {
    return status != PoseStatus::kNoPose && status != PoseStatus::kCoasted;
  }
  [[nodiscard]] PoseEstimate Estimate() const;

  // What a prediction says of the pose alone.
  [[nodiscard]] PosePrior Prior() const;
  // This prediction, updated by a fit that was made under its Prior().
  [[nodiscard]] FilterStep CorrectedBy(const PoseFit& fit) const;
  // The counts, the noise level and the depth.
  void CopyStatistics(const PoseFit& fit);
  void MoveWorld(const Similarity3& new_from_old);
  void ChangeCamera(const Rigid3& other_from_own);
};

// EKFPnP in phases, so that a caller can try several sets of matches on one prediction.
// RobustFilter is the default one, and PaperFilter the one that was published.
//
//   const FilterStep prediction = filter.Predict(time);
//   const FilterStep step = filter.Update(prediction, matches);
//   if (step.inliers > enough) filter.Commit(step);
class PoseFilter {
 public:
  // Three points fit up to four poses exactly.
  static constexpr int kMinMatches = 4;

  virtual ~PoseFilter() = default;

  // Its status is kCoasted, or kNoPose before the first pose.
  [[nodiscard]] FilterStep Predict(double time) const;

  // Keeps nothing. Returns the prediction if the matches give no pose. `hint` is a linearisation
  // point from an earlier update.
  FilterStep Update(const FilterStep& prediction, std::span<const Correspondence> matches,
                    const std::optional<Rigid3>& hint = std::nullopt);

  // Predict(), then Update().
  FilterStep Try(double time, std::span<const Correspondence> matches,
                 const std::optional<Rigid3>& hint = std::nullopt) {
    return Update(Predict(time), matches, hint);
  }

  // Of the last update, if it gave a pose.
  [[nodiscard]] bool IsInlier(size_t match) const { return corrector_.IsInlier(match); }

  // Keeps the step of the last update, or a coasted one.
  virtual void Commit(const FilterStep& step) { last_ = step; }

  // Goes on from where another filter was.
  void Resume(const FilterStep& step) { last_ = step; }
  // Drops what it has learned of single points, for when their ids change.
  virtual void ForgetPoints() {}

  // Takes a pose that is known from elsewhere. Two in a row give the velocities.
  void SetPose(double time, const Rigid3& cam_from_world, double depth);

  // Follows a change of the map under the camera, keeping the motion.
  void MoveWorld(const Similarity3& new_from_old) { last_.MoveWorld(new_from_old); }

  void SetCamera(const Camera& camera) { camera_ = camera; }
  // Only the default filter models these two. The first of `others` is a match's camera 1.
  void SetShutter(const RollingShutter& shutter) { shutter_ = shutter; }
  void SetRig(std::vector<MountedCamera> others) { corrector_.SetRig(std::move(others)); }
  void Reset() { last_ = {}; }
  [[nodiscard]] const FilterStep& Last() const { return last_; }

 protected:
  PoseFilter(const Camera& camera, int min_matches, double first_velocity_sigma)
      : camera_(camera),
        min_matches_(std::max(kMinMatches, min_matches)),
        first_velocity_sigma_(first_velocity_sigma) {}

  [[nodiscard]] FilterStep WithKnownPose(double time, const Rigid3& cam_from_world) const;

  Camera camera_;
  RollingShutter shutter_;
  int min_matches_;
  Corrector corrector_;

 private:
  // The time from the last step, in the motion model's unit.
  [[nodiscard]] virtual double StepTo(double time) const = 0;
  // Sets the step's process noise where it has none, and returns what that adds over its `dt`.
  virtual Matrix12d NoiseOver(FilterStep& step) const = 0;
  virtual FilterStep Correct(const FilterStep& prediction, std::span<const Correspondence> matches,
                             const std::optional<Rigid3>& hint) = 0;

  double first_velocity_sigma_;
  FilterStep last_;
};

}  // namespace ekfsfm
