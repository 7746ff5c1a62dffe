#include <fmt/format.h>

#include <algorithm>

#include "io/evaluation/pose_errors.h"

namespace ekfsfm {
namespace {

Trajectory WithScalarMoved(Trajectory poses, bool was_first) {
  for (StampedPose& pose : poses) {
    Rigid3 world_from_cam = pose.cam_from_world.Inverse();
    double* numbers = world_from_cam.rotation.coeffs().data();
    std::rotate(numbers, numbers + (was_first ? 1 : 3), numbers + 4);
    pose.cam_from_world = world_from_cam.Inverse();
  }
  return poses;
}

}  // namespace

Evaluation EvaluateInEitherOrder(const Trajectory& estimate, const Trajectory& truth,
                                 Alignment alignment, std::vector<std::string>& warnings) {
  constexpr double kFarOffDeg = 40;
  constexpr double kAgreeDeg = 10;
  Evaluation as_read = Evaluate(estimate, truth, alignment);
  if (!(as_read.rotation_rmse_deg > kFarOffDeg)) return as_read;
  for (const bool is_truth : {true, false}) {
    for (const bool was_first : {true, false}) {
      Evaluation other = is_truth
                             ? Evaluate(estimate, WithScalarMoved(truth, was_first), alignment)
                             : Evaluate(WithScalarMoved(estimate, was_first), truth, alignment);
      if (!(other.rotation_rmse_deg < kAgreeDeg)) continue;
      warnings.push_back(
          fmt::format("the quaternions of the {} were taken to have w {}, since they are {:.0f} "
                      "degrees off otherwise; give "
                      "its columns a header that says so",
                      is_truth ? "truth" : "estimate", was_first ? "first" : "last",
                      as_read.rotation_rmse_deg));
      return other;
    }
  }
  return as_read;
}

}  // namespace ekfsfm
