#pragma once

#include "pose/rotation.h"
#include "sfm/optim/terms.h"

namespace ekfsfm {

// The first six extra unknowns of a bundle with sensors. Its first view is held, so these take the
// whole model to where gravity, GPS and control points have it: a shift, then a turn about `pivot`.
struct EarthFrame {
  static constexpr int kShift = 0;
  static constexpr int kTurn = 3;
  static constexpr int kUnknowns = 6;

  [[nodiscard]] Rigid3 EarthFromWorld(const Eigen::VectorXd& values) const {
    const Eigen::Quaterniond turn = ExpRotation(values.segment<3>(kTurn));
    return {turn, pivot - turn * pivot + values.segment<3>(kShift)};
  }

  // For a term whose error is that of a point on the Earth. `unknown` is the point's, in the world.
  void AddDerivatives(const Eigen::VectorXd& values, const Eigen::Vector3d& point, int unknown,
                      Term& term) const {
    const Eigen::Quaterniond turn = ExpRotation(values.segment<3>(kTurn));
    term.By(unknown, turn.toRotationMatrix())
        .By(first + kShift, Eigen::Matrix3d::Identity().eval())
        .By(first + kTurn,
            Eigen::Matrix3d(Skew(turn * (pivot - point)) * LeftJacobian(values.segment<3>(kTurn))));
  }

  // The number of the first extra unknown.
  int first = 0;
  Eigen::Vector3d pivot = Eigen::Vector3d::Zero();
};

}  // namespace ekfsfm
