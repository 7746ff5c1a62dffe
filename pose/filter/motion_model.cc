#include "pose/filter/motion_model.h"

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

Vector6d OnEachAxis(const ProcessNoise& noise) {
  Vector6d level;
  level << Eigen::Vector3d::Constant(noise.linear), Eigen::Vector3d::Constant(noise.angular);
  return level;
}

}  // namespace

void MotionState::Move(const Vector12d& error) {
  cam_from_world = MovePose(cam_from_world, error.head<6>());
  velocity += error.tail<6>();
}

void MotionState::MoveWorld(const Similarity3& new_from_old) {
  cam_from_world = new_from_old.MoveCamera(cam_from_world);
  velocity.head<3>() =
      new_from_old.scale * (new_from_old.rotation * Eigen::Vector3d(velocity.head<3>()));
  velocity.tail<3>() = new_from_old.rotation * Eigen::Vector3d(velocity.tail<3>());
  for (const int row : {0, 6}) {
    for (const int column : {0, 6}) {
      covariance.block<6, 6>(row, column) =
          new_from_old.MoveCovariance(covariance.block<6, 6>(row, column));
    }
  }
}

Vector12d MotionState::DifferenceFrom(const MotionState& other) const {
  Vector12d error;
  error << PoseDifference(cam_from_world, other.cam_from_world), velocity - other.velocity;
  return error;
}

Matrix12d TransitionJacobian(const Vector6d& velocity, double dt) {
  const Eigen::Vector3d turn = velocity.tail<3>() * dt;
  Matrix12d jacobian = Matrix12d::Identity();
  jacobian.block<3, 3>(0, 6) = dt * Eigen::Matrix3d::Identity();
  jacobian.block<3, 3>(3, 3) = ExpRotation(turn).toRotationMatrix();
  jacobian.block<3, 3>(3, 9) = dt * LeftJacobian(turn);
  return jacobian;
}

Matrix12d WhiteAcceleration(const ProcessNoise& noise, double dt) {
  const Vector6d level = OnEachAxis(noise);
  Matrix12d added = Matrix12d::Zero();
  added.diagonal().head<6>() = level * dt * dt * dt / 3;
  added.topRightCorner<6, 6>().diagonal() = -level * dt * dt / 2;
  added.bottomLeftCorner<6, 6>() = added.topRightCorner<6, 6>();
  added.diagonal().tail<6>() = level * dt;
  return added;
}

Matrix12d AccelerationImpulse(const ProcessNoise& noise, double dt) {
  // The paper's G is the velocity columns of F, so its impulse may be added before the step.
  Matrix12d added = Matrix12d::Zero();
  added.diagonal().tail<6>() = OnEachAxis(noise) * dt * dt;
  return added;
}

MotionState PredictMotion(const MotionState& state, double dt, const Matrix12d& noise) {
  const Matrix12d transition = TransitionJacobian(state.velocity, dt);
  Matrix12d covariance = state.covariance + noise;
  const Matrix12d half = transition.lazyProduct(covariance);
  covariance = half.lazyProduct(transition.transpose());
  return {MovePose(state.cam_from_world, state.velocity * dt), state.velocity,
          (covariance + covariance.transpose()) / 2};
}

}  // namespace ekfsfm
