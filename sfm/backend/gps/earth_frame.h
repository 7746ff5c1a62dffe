#pragma once

#include "pose/rotation.h"

namespace ekfsfm {

// The first six extra unknowns of a bundle with sensors. Its first view is held, so these take the
// whole model to where gravity and GPS have it: a shift, then a turn about `pivot`.
struct EarthFrame {
  static constexpr int kShift = 0;
  static constexpr int kTurn = 3;
  static constexpr int kUnknowns = 6;

  [[nodiscard]] Rigid3 EarthFromWorld(const Eigen::VectorXd& values) const {
    const Eigen::Quaterniond turn = ExpRotation(values.segment<3>(kTurn));
    return {turn, pivot - turn * pivot + values.segment<3>(kShift)};
  }

  // The number of the first extra unknown.
  int first = 0;
  Eigen::Vector3d pivot = Eigen::Vector3d::Zero();
};

}  // namespace ekfsfm
