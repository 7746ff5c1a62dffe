#pragma once

#include "ekfsfm/pose/ekfpnp.h"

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
  [[nodiscard]] Vector12d DifferenceFrom(const MotionState& other) const;
};

// Acceleration noise. The paper's is the variance of one constant acceleration per step. The
// default's is a spectral density, so that two short steps equal one long one.
struct ProcessNoise {
  double linear = 0;
  double angular = 0;
};

// The derivative of the constant-velocity step by the state.
Matrix12d TransitionJacobian(const Vector6d& velocity, double dt);

MotionState PredictMotion(const MotionState& state, double dt, const ProcessNoise& noise,
                          Preset preset);

}  // namespace ekfsfm
