#include "pose/ekfpnp/smoother.h"

#include <Eigen/Cholesky>

namespace ekfsfm {

std::vector<PoseEstimate> SmoothBackwards(std::span<const FilterStep> steps,
                                          std::vector<InertialStep> inertial) {
  SmoothInertially(inertial);
  std::vector<PoseEstimate> estimates(steps.size());
  MotionState later;
  for (size_t i = steps.size(); i-- > 0;) {
    FilterStep step = steps[i];
    if (i + 1 < inertial.size() && inertial[i + 1].prediction) {
      step.state.cam_from_world = inertial[i].state.cam_from_world;
      step.state.covariance.topLeftCorner<9, 9>() =
          inertial[i].state.covariance.topLeftCorner<9, 9>();
    } else if (i + 1 < steps.size() && steps[i + 1].prediction && !steps[i + 1].is_inertial) {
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
