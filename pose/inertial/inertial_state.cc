#include "pose/inertial/inertial_state.h"

#include <Eigen/Cholesky>

#include "pose/filter/corrector.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Takes the error of a state from the camera's centre to a point `arm` away from it.
Matrix15d AlongArm(const Eigen::Vector3d& arm) {
  Matrix15d jacobian = Matrix15d::Identity();
  jacobian.block<3, 3>(0, 3) = -Skew(arm);
  return jacobian;
}

Matrix15d Carried(const Matrix15d& jacobian, const Matrix15d& covariance) {
  const Matrix15d half = jacobian.lazyProduct(covariance);
  const Matrix15d whole = half.lazyProduct(jacobian.transpose());
  return (whole + whole.transpose()) / 2;
}

}  // namespace

std::optional<Preintegration> ImuModel::Integrate(const ImuLog& log, double from, double to,
                                                  const Vector6d& bias) const {
  if (!log.Covers(from + time_offset, to + time_offset)) return std::nullopt;
  return log.Integrate(from + time_offset, to + time_offset, bias, noise);
}

Vector6d ImuModel::WalkVariance(double seconds) const {
  Vector6d variance;
  variance << Eigen::Vector3d::Constant(Square(noise.gyroscope_walk)),
      Eigen::Vector3d::Constant(Square(noise.accelerometer_walk));
  return seconds * variance;
}

void InertialState::Move(const Vector15d& error) {
  cam_from_world = MovePose(cam_from_world, error.head<6>());
  velocity += error.segment<3>(6);
  bias += error.tail<6>();
}

Vector15d InertialState::DifferenceFrom(const InertialState& other) const {
  Vector15d error;
  error << PoseDifference(cam_from_world, other.cam_from_world), velocity - other.velocity,
      bias - other.bias;
  return error;
}

void InertialState::Restart(const Rigid3& pose, const Matrix6d& pose_covariance) {
  // In m/s: a car's or a drone's.
  constexpr double kVelocitySigma = 30;
  const Matrix6d of_bias = covariance.bottomRightCorner<6, 6>();
  cam_from_world = pose;
  covariance.setZero();
  covariance.topLeftCorner<6, 6>() = pose_covariance;
  covariance.diagonal().segment<3>(6).setConstant(Square(kVelocitySigma));
  covariance.bottomRightCorner<6, 6>() = of_bias;
}

std::optional<InertialPrediction> PredictInertially(const InertialState& state, double time,
                                                    const ImuLog& log, const ImuModel& model) {
  const std::optional<Preintegration> motion = model.Integrate(log, state.time, time, state.bias);
  if (!motion) return std::nullopt;
  const double dt = motion->seconds;
  const Rigid3 start = state.cam_from_world.Inverse() * model.cam_from_imu;
  const Eigen::Matrix3d axes = start.rotation.toRotationMatrix();
  const Eigen::Vector3d gain = axes * motion->velocity;
  const Eigen::Vector3d shift = axes * motion->shift;
  const Rigid3 end{start.rotation * motion->turn,
                   start.translation + dt * (state.velocity + model.gravity * dt / 2) + shift};
  InertialState next{time, model.cam_from_imu * end.Inverse(),
                     state.velocity + model.gravity * dt + gain, state.bias};

  // From the preintegration's errors to those of the IMU's position, orientation and velocity.
  Matrix9d by_motion = Matrix9d::Zero();
  by_motion.block<3, 3>(0, 6) = by_motion.block<3, 3>(3, 0) = by_motion.block<3, 3>(6, 3) = axes;
  Matrix15d step = Matrix15d::Identity();
  step.block<3, 3>(0, 3) = -Skew(shift);
  step.block<3, 3>(0, 6).diagonal().setConstant(dt);
  step.block<3, 3>(6, 3) = -Skew(gain);
  step.topRightCorner<9, 6>() = by_motion.lazyProduct(motion->by_bias);
  Matrix15d added = Matrix15d::Zero();
  added.topLeftCorner<9, 9>() =
      by_motion.lazyProduct(motion->covariance).eval().lazyProduct(by_motion.transpose());
  added.diagonal().tail<6>() = model.WalkVariance(dt);

  const Matrix15d to_camera = AlongArm(next.cam_from_world.Centre() - end.translation);
  const Matrix15d transition = to_camera.lazyProduct(step).eval().lazyProduct(
      AlongArm(start.translation - state.cam_from_world.Centre()));
  next.covariance = Carried(transition, state.covariance) + Carried(to_camera, added);
  return InertialPrediction{next, transition};
}

std::optional<InertialState> StateBefore(const InertialState& state, double time, const ImuLog& log,
                                         const ImuModel& model) {
  const std::optional<Preintegration> motion = model.Integrate(log, time, state.time, state.bias);
  if (!motion) return std::nullopt;
  const double dt = motion->seconds;
  Rigid3 world_from_imu = state.cam_from_world.Inverse() * model.cam_from_imu;
  world_from_imu.rotation *= motion->turn.conjugate();
  const Eigen::Vector3d velocity =
      state.velocity - model.gravity * dt - world_from_imu.rotation * motion->velocity;
  world_from_imu.translation -=
      dt * (velocity + model.gravity * dt / 2) + world_from_imu.rotation * motion->shift;
  return InertialState{time, model.cam_from_imu * world_from_imu.Inverse(), velocity, state.bias};
}

InertialState ConditionOnPose(const InertialState& prior, const Rigid3& cam_from_world,
                              const Matrix6d& pose_covariance) {
  const Matrix6d before = prior.covariance.topLeftCorner<6, 6>();
  const Eigen::Matrix<double, 15, 6> gain =
      before.llt().solve(prior.covariance.topRows<6>()).transpose();
  InertialState state = prior;
  state.Move(gain * PoseDifference(cam_from_world, prior.cam_from_world));
  const Matrix15d change =
      gain.lazyProduct(pose_covariance - before).eval().lazyProduct(gain.transpose());
  state.covariance += (change + change.transpose()) / 2;
  // The difference above may have lost its digits.
  state.covariance.leftCols<6>() = gain.lazyProduct(pose_covariance);
  state.covariance.topRows<6>() = state.covariance.leftCols<6>().transpose().eval();
  return state;
}

InertialState MeasurePose(const InertialState& prior, const Rigid3& cam_from_world,
                          const Matrix6d& noise) {
  const Matrix6d information = InverseOf(noise);
  const Matrix6d covariance =
      InverseOf(InverseOf(prior.covariance.topLeftCorner<6, 6>()) + information);
  const Vector6d step =
      covariance * (information * PoseDifference(cam_from_world, prior.cam_from_world));
  return ConditionOnPose(prior, MovePose(prior.cam_from_world, step), covariance);
}

void SmoothInertially(std::span<InertialStep> steps) {
  for (size_t i = steps.size(); i-- > 1;) {
    const std::optional<InertialPrediction>& prediction = steps[i].prediction;
    if (!prediction) continue;
    const InertialState& later = steps[i].state;
    InertialState& state = steps[i - 1].state;
    const Matrix15d gain = prediction->state.covariance.ldlt()
                               .solve(prediction->transition.lazyProduct(state.covariance).eval())
                               .transpose();
    state.Move(gain * later.DifferenceFrom(prediction->state));
    state.covariance += Carried(gain, later.covariance - prediction->state.covariance);
  }
}

}  // namespace ekfsfm
