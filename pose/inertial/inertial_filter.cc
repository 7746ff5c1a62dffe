#include "pose/inertial/inertial_filter.h"

#include "pose/rotation.h"

namespace ekfsfm {

InertialFilter::InertialFilter(const ImuLog& log, const ImuModel& model)
    : log_(log), model_(model) {
  state_.covariance.diagonal().segment<3>(9).setConstant(Square(kGyroscopeBiasSigma));
  state_.covariance.diagonal().tail<3>().setConstant(Square(kAccelerometerBiasSigma));
}

std::optional<InertialPrediction> InertialFilter::PredictState(double time) const {
  if (!is_under_way_) return std::nullopt;
  ImuModel model = model_;
  model.noise.gyroscope *= std::sqrt(noise_levels_[0]);
  model.noise.accelerometer *= std::sqrt(noise_levels_[1]);
  return PredictInertially(state_, time, log_, model);
}

FilterStep InertialFilter::Predict(FilterStep steady) const {
  const std::optional<InertialPrediction> prediction = PredictState(steady.time);
  if (!prediction) return steady;
  const InertialState& state = prediction->state;
  const Rigid3 world_from_imu = state.cam_from_world.Inverse() * model_.cam_from_imu;
  const Eigen::Vector3d rate =
      world_from_imu.rotation *
      (log_.At(steady.time + model_.time_offset).gyroscope - state.bias.head<3>());
  const Eigen::Vector3d arm = state.cam_from_world.Centre() - world_from_imu.translation;

  steady.status = PoseStatus::kCoasted;
  steady.has_velocity = steady.is_inertial = true;
  steady.process_noise = {};
  steady.state.cam_from_world = state.cam_from_world;
  steady.state.velocity << state.velocity + rate.cross(arm), rate;
  steady.state.covariance.setZero();
  steady.state.covariance.topLeftCorner<9, 9>() = state.covariance.topLeftCorner<9, 9>();
  steady.state.covariance.diagonal().tail<3>().setConstant(Square(kGyroscopeBiasSigma));
  steady.prediction = steady.state;
  return steady;
}

InertialStep InertialFilter::Commit(const FilterStep& step) {
  const Matrix6d pose_covariance = step.state.covariance.topLeftCorner<6, 6>();
  std::optional<InertialPrediction> prediction =
      step.is_inertial ? PredictState(step.time) : std::nullopt;
  if (!prediction || !step.prediction) {
    is_under_way_ = step.IsMeasured();
    state_.time = step.time;
    state_.velocity = step.state.velocity.head<3>();
    state_.Restart(step.state.cam_from_world, pose_covariance);
    return {state_};
  }
  // The update widens a prediction that it finds far off.
  Matrix15d& covariance = prediction->state.covariance;
  covariance.topLeftCorner<9, 9>() *= step.prediction->covariance(3, 3) / covariance(3, 3);
  state_ = prediction->state;
  if (step.IsMeasured()) {
    state_ = ConditionOnPose(state_, step.state.cam_from_world, pose_covariance);
    LearnNoise(prediction->state);
  }
  return {state_, prediction};
}

// A data sheet knows nothing of vibration or of a flawed map. So the noise rises until corrections
// are as large as the filter expects, and never falls below what was stated.
void InertialFilter::LearnNoise(const InertialState& prior) {
  constexpr double kRate = 0.05;
  constexpr double kMaxRatio = 20;
  const Vector15d actual = state_.DifferenceFrom(prior).cwiseAbs2();
  const Vector15d expected = (prior.covariance - state_.covariance).diagonal();
  for (int sensor = 0; sensor < 2; ++sensor) {
    // The orientation shows the gyroscope, and the velocity the accelerometer.
    const int first = 3 + 3 * sensor;
    const double ratio = actual.segment<3>(first).sum() / expected.segment<3>(first).sum();
    if (!(ratio >= 0)) continue;
    double& level = noise_levels_[sensor];
    level = std::max(1.0, level * (1 + kRate * (std::min(ratio, kMaxRatio) - 1)));
  }
}

void InertialFilter::Resume(const InertialState& state, const ImuModel& model) {
  state_ = state;
  model_ = model;
  is_under_way_ = true;
}

void InertialFilter::MoveTo(const Rigid3& cam_from_world) {
  state_.velocity =
      cam_from_world.rotation.conjugate() * (state_.cam_from_world.rotation * state_.velocity);
  state_.cam_from_world = cam_from_world;
}

}  // namespace ekfsfm
