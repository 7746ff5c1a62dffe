#pragma once

#include "pose/filter/pose_filter.h"
#include "pose/inertial/inertial_state.h"

namespace ekfsfm {

// The inertial half of EKFPnP. It replaces a PoseFilter's prediction, and carries that filter's
// correction of the pose over to the velocity and the biases. See docs/filter.md.
//
//   const FilterStep step = filter.Update(inertial.Predict(filter.Predict(time)), matches);
//   filter.Commit(step);
//   inertial.Commit(step);
class InertialFilter {
 public:
  // It keeps a reference to the log.
  InertialFilter(const ImuLog& log, const ImuModel& model);

  // `steady` with the motion that the IMU measured. Unchanged before the first pose, and where the
  // log has a gap.
  [[nodiscard]] FilterStep Predict(FilterStep steady) const;

  // Returns what the smoother needs of the step.
  InertialStep Commit(const FilterStep& step);

  // Goes on from a state that is known from elsewhere.
  void Resume(const InertialState& state, const ImuModel& model);
  // Follows a small change of the map under the camera, keeping the motion.
  void MoveTo(const Rigid3& cam_from_world);

  // Whether State() has a pose and a velocity.
  [[nodiscard]] bool IsUnderWay() const { return is_under_way_; }
  [[nodiscard]] const InertialState& State() const { return state_; }

 private:
  [[nodiscard]] std::optional<InertialPrediction> PredictState(double time) const;
  void LearnNoise(const InertialState& prior);

  const ImuLog& log_;
  ImuModel model_;
  InertialState state_;
  bool is_under_way_ = false;
  // What multiplies the variance of the gyroscope, and of the accelerometer.
  Eigen::Vector2d noise_levels_ = Eigen::Vector2d::Ones();
};

}  // namespace ekfsfm
