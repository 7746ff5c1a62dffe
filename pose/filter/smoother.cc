#include "pose/filter/smoother.h"

#include <Eigen/Cholesky>

namespace ekfsfm {

std::vector<PoseEstimate> SmoothBackwards(std::span<const FilterStep> steps) {
  std::vector<PoseEstimate> estimates(steps.size());
  MotionState later;
  for (size_t i = steps.size(); i-- > 0;) {
    FilterStep step = steps[i];
    if (i + 1 < steps.size() && steps[i + 1].prediction) {
      const MotionState& predicted = *steps[i + 1].prediction;
      const Matrix12d transition = TransitionJacobian(step.state.velocity, steps[i + 1].dt);
      const Matrix12d gain =
          predicted.covariance.ldlt().solve(transition * step.state.covariance).transpose();
      step.state.Move(gain * later.DifferenceFrom(predicted));
      step.state.covariance += gain * (later.covariance - predicted.covariance) * gain.transpose();
    }
    later = step.state;
    estimates[i] = step.Estimate();
  }
  return estimates;
}

}  // namespace ekfsfm
