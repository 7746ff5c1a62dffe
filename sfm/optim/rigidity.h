#pragma once

#include "sfm/optim/bundle.h"

namespace ekfsfm {

// How firmly a bundle holds its views to each other, whatever its gauge. It draws errors from the
// bundle's covariance, and sees how each moves, turns and scales the scene around each view.
class Rigidity {
 public:
  // With the keypoints at their stated noise, which is some three times the true.
  Rigidity(const Bundle& bundle, const BundleOptions& options);

  // Of the second view's pose in the scene around the first: the standard deviation of its turn in
  // radians and its shift in depths, together.
  [[nodiscard]] double PoseSigma(int from, int to) const;
  // Of the logarithm of one's scale against the other's. Far points give no scale, so it is zero if
  // either sees nothing else.
  [[nodiscard]] double ScaleSigma(int one, int other) const;
  [[nodiscard]] bool HasScale(int view) const { return views_[view].weight > 0; }

 private:
  static constexpr int kDraws = 24;

  struct Surroundings {
    Eigen::Vector3d centre;
    // Of the points that give it a scale.
    double weight = 0;
    double log_depth = 0;
    // A column for each draw: the pose's error, and that of the depths' logarithm.
    Eigen::Matrix<double, 6, kDraws> pose = Eigen::Matrix<double, 6, kDraws>::Zero();
    Eigen::Matrix<double, 1, kDraws> scale = Eigen::Matrix<double, 1, kDraws>::Zero();
  };

  std::vector<Surroundings> views_;
};

}  // namespace ekfsfm
