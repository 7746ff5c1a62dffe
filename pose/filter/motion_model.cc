#include "pose/filter/motion_model.h"

#include <Eigen/Cholesky>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

Vector6d OnEachAxis(double linear, double angular) {
  Vector6d level;
  level << Eigen::Vector3d::Constant(linear), Eigen::Vector3d::Constant(angular);
  return level;
}

// Turns both halves of a six-vector, and scales them by the roots of these variances.
Matrix6d TurnAndScale(const Eigen::Quaterniond& turn, double linear, double angular) {
  const Eigen::Matrix3d rotation = turn.toRotationMatrix();
  Matrix6d map = Matrix6d::Zero();
  map.topLeftCorner<3, 3>() = std::sqrt(linear) * rotation;
  map.bottomRightCorner<3, 3>() = std::sqrt(angular) * rotation;
  return map;
}

// From the corrections of the three velocities that begin at `first`.
double RiseOfLevel(const MotionState& predicted, const MotionState& corrected, int first,
                   const ProcessNoise::Learning& learning) {
  const double actual = (corrected.velocity - predicted.velocity).segment<3>(first).squaredNorm();
  const double expected =
      (predicted.covariance - corrected.covariance).diagonal().segment<3>(6 + first).sum();
  if (!(expected > 0)) return 1;
  return 1 + learning.level_rate * (std::min(actual / expected, learning.max_ratio) - 1);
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

void ProcessNoise::Learn(const MotionState& predicted, const MotionState& corrected,
                         const Learning& learning) {
  if (learning.shape_rate == 0) {
    linear *= RiseOfLevel(predicted, corrected, 0, learning);
    angular *= RiseOfLevel(predicted, corrected, 3, learning);
    return;
  }
  const Matrix6d to_shape =
      TurnAndScale(predicted.cam_from_world.rotation, 1 / linear, 1 / angular);
  const Matrix6d gained = (predicted.covariance - corrected.covariance).bottomRightCorner<6, 6>();
  const Eigen::LLT<Matrix6d> expected(to_shape * gained * to_shape.transpose());
  Vector6d whitened =
      expected.matrixL().solve(to_shape * (corrected.velocity - predicted.velocity));
  if (expected.info() != Eigen::Success || !whitened.allFinite()) return;
  if (const double ratio = whitened.squaredNorm() / 6; ratio > learning.max_ratio)
    whitened *= std::sqrt(learning.max_ratio / ratio);

  const Vector6d suggested = shape.llt().matrixL() * whitened;
  shape += learning.shape_rate * (suggested * suggested.transpose() - shape);
  const double linear_part = shape.diagonal().head<3>().mean();
  const double angular_part = shape.diagonal().tail<3>().mean();
  const Vector6d to_unit = OnEachAxis(linear_part, angular_part).cwiseSqrt().cwiseInverse();
  shape = shape.cwiseProduct(to_unit * to_unit.transpose());
  shape += learning.shape_rate * learning.evenness * (Matrix6d::Identity() - shape);

  const double rise = 1 + learning.level_rate * (whitened.squaredNorm() / 6 - 1);
  linear *= rise * linear_part;
  angular *= rise * angular_part;
}

Matrix12d WhiteAcceleration(const ProcessNoise& noise, const Rigid3& cam_from_world, double dt) {
  const Matrix6d map =
      TurnAndScale(cam_from_world.rotation.conjugate(), noise.linear, noise.angular);
  const Matrix6d level = map * noise.shape * map.transpose();
  Matrix12d added;
  added << level * (dt * dt * dt / 3), level * (-dt * dt / 2), level * (-dt * dt / 2), level * dt;
  return added;
}

Matrix12d AccelerationImpulse(const ProcessNoise& noise, double dt) {
  // The paper's G is the velocity columns of F, so its impulse may be added before the step.
  Matrix12d added = Matrix12d::Zero();
  added.diagonal().tail<6>() = OnEachAxis(noise.linear, noise.angular) * dt * dt;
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

void MotionState::ChangeCamera(const Rigid3& other_from_own) {
  const Rigid3 other = other_from_own * cam_from_world;
  Matrix12d by_own = Matrix12d::Identity();
  by_own.block<3, 3>(0, 3) = by_own.block<3, 3>(6, 9) =
      Skew(cam_from_world.Centre() - other.Centre());
  cam_from_world = other;
  velocity = by_own.topLeftCorner<6, 6>() * velocity;
  covariance = by_own * covariance * by_own.transpose();
}

}  // namespace ekfsfm
