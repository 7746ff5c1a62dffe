#pragma once

#include "ekfsfm/pose/similarity.h"

namespace ekfsfm {

using Vector12d = Eigen::Matrix<double, 12, 1>;
using Matrix12d = Eigen::Matrix<double, 12, 12>;

// The paper's 13 numbers. The covariance is over their 12 tangent dimensions: the pose error of
// MovePose(), then both velocities.
struct MotionState {
  Rigid3 cam_from_world;
  // Linear, then angular, in world axes.
  Vector6d velocity = Vector6d::Zero();
  Matrix12d covariance = Matrix12d::Zero();

  void Move(const Vector12d& error);
  void MoveWorld(const Similarity3& new_from_old);
  // Becomes that of another camera of the rig.
  void ChangeCamera(const Rigid3& other_from_own);
  [[nodiscard]] Vector12d DifferenceFrom(const MotionState& other) const;
};

// The level of the acceleration, as the mean over three axes.
struct ProcessNoise {
  double linear = 0;
  double angular = 0;
  // How that is shared among the camera's six axes, and correlated between them.
  Matrix6d shape = Matrix6d::Identity();

  struct Learning {
    // The shares of the way to what one frame suggests that the level and the shape move. The shape
    // has 21 numbers to learn.
    double level_rate = 0.15;
    double shape_rate = 0.04;
    // How hard the shape is drawn to evenness, so that no direction is ever ruled out.
    double evenness = 0.05;
    // A correction counts as at most this many times its expected square.
    double max_ratio = 20;
  };

  // Moves towards the noise under which velocities are corrected by as much as the filter expects,
  // in every direction. A prediction harms only along one where it errs by over twice its variance.
  void Learn(const MotionState& predicted, const MotionState& corrected, const Learning& learning);
};

// Q, referred to the start of the step, where the level is a spectral density. Two short steps
// equal one long one.
Matrix12d WhiteAcceleration(const ProcessNoise& noise, const Rigid3& cam_from_world, double dt);

// The paper's Q, where the level is the variance of one constant acceleration for each step.
Matrix12d AccelerationImpulse(const ProcessNoise& noise, double dt);

// F, the derivative of the constant-velocity step by the state.
Matrix12d TransitionJacobian(const Vector6d& velocity, double dt);

// The constant-velocity step, with P = F (P + Q) F'.
MotionState PredictMotion(const MotionState& state, double dt, const Matrix12d& noise);

}  // namespace ekfsfm
