#include "io/evaluation/pose_errors.h"

#include <fmt/format.h>

#include <stdexcept>

#include "io/evaluation/association.h"
#include "io/evaluation/robust_alignment.h"
#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/single_view/control_points.h"

namespace ekfsfm {
namespace {

std::vector<Eigen::Vector3d> CentresOf(const std::vector<Rigid3>& poses) {
  std::vector<Eigen::Vector3d> centres;
  centres.reserve(poses.size());
  for (const Rigid3& pose : poses) centres.push_back(pose.Centre());
  return centres;
}

Similarity3 Align(const std::vector<Rigid3>& estimate, const std::vector<Rigid3>& truth,
                  Alignment alignment, bool has_orientations) {
  if (alignment == Alignment::kNone) return {};
  if (alignment == Alignment::kRobust) return AlignRobustly(estimate, truth, has_orientations);
  return AlignPoints(CentresOf(estimate), CentresOf(truth),
                     alignment == Alignment::kSim3 ? Scale::kFree : Scale::kFixed);
}

void ForgetOrientations(Evaluation& result) {
  result.rotation_rmse_deg = result.relative_rotation_rmse_deg = NAN;
  result.paper_rotation_mean_deg = result.paper_translation_mean_percent = NAN;
  for (FrameError& frame : result.frames)
    frame.rotation_deg = frame.paper_rotation_deg = frame.paper_translation_percent = NAN;
}

bool IsStraight(const std::vector<Rigid3>& poses) {
  std::vector<Correspondence> centres;
  centres.reserve(poses.size());
  for (const Rigid3& pose : poses) centres.push_back({.point = pose.Centre()});
  const Eigen::Vector3d extents = PrincipalAxes(centres).extents;
  return extents.y() < 0.01 * extents.x();
}

}  // namespace

double PaperRotationError(const Rigid3& estimate, const Rigid3& truth) {
  double largest = 0;
  for (int axis = 0; axis < 3; ++axis) {
    const Eigen::Vector3d unit = Eigen::Vector3d::Unit(axis);
    largest = std::max(largest, AngleBetween(estimate.rotation * unit, truth.rotation * unit));
  }
  return Degrees(largest);
}

double PaperTranslationError(const Rigid3& estimate, const Rigid3& truth) {
  const double distance = (truth.translation - estimate.translation).norm();
  return distance > 0 ? 100 * distance / estimate.translation.norm() : 0;
}

bool HasOrientations(const Trajectory& poses) {
  return poses.size() < 3 || std::ranges::any_of(poses, [&](const StampedPose& pose) {
           return pose.cam_from_world.rotation.coeffs() !=
                  poses[0].cam_from_world.rotation.coeffs();
         });
}

Evaluation Evaluate(const Trajectory& estimate, const Trajectory& truth, Alignment alignment) {
  const Association association = Associate(estimate, truth);
  const size_t needed = alignment == Alignment::kNone ? 1 : 3;
  if (association.partners.size() < needed) {
    throw std::runtime_error(fmt::format(
        "only {} of the {} estimated poses match the ground truth by {}, and {} are needed: {}",
        association.partners.size(), estimate.size(), association.key, needed, association.advice));
  }
  std::vector<Rigid3> ours;
  std::vector<Rigid3> theirs;
  for (const Partner& partner : association.partners) {
    ours.push_back(estimate[partner.estimate].cam_from_world);
    theirs.push_back(partner.true_cam_from_world);
  }
  Evaluation result;
  result.association = association.key;
  result.alignment = alignment;
  const bool has_orientations = HasOrientations(estimate) && HasOrientations(truth);
  result.truth_from_estimate = Align(ours, theirs, alignment, has_orientations);
  result.straight_path = IsStraight(theirs);

  const auto count = static_cast<double>(ours.size());
  for (size_t i = 0; i < ours.size(); ++i) {
    ours[i] = result.truth_from_estimate.MoveCamera(ours[i]);
    // Steps are then compared in the world's axes.
    if (!has_orientations) theirs[i] = Rigid3::FromCentre(ours[i].rotation, theirs[i].Centre());
    const Vector6d error = PoseDifference(ours[i], theirs[i]);
    const FrameError frame{association.partners[i].estimate,
                           association.partners[i].truth,
                           error.head<3>().norm(),
                           Degrees(error.tail<3>().norm()),
                           PaperRotationError(ours[i], theirs[i]),
                           PaperTranslationError(ours[i], theirs[i]),
                           theirs[i]};
    result.frames.push_back(frame);
    result.position_rmse += Square(frame.position) / count;
    result.rotation_rmse_deg += Square(frame.rotation_deg) / count;
    result.paper_rotation_mean_deg += frame.paper_rotation_deg / count;
    result.paper_translation_mean_percent += frame.paper_translation_percent / count;
    if (i == 0) continue;
    const Rigid3 true_step = theirs[i - 1] * theirs[i].Inverse();
    const Rigid3 step_error = true_step.Inverse() * ours[i - 1] * ours[i].Inverse();
    result.relative_position_rmse += step_error.translation.squaredNorm() / (count - 1);
    result.relative_rotation_rmse_deg +=
        Square(Degrees(LogRotation(step_error.rotation).norm())) / (count - 1);
    result.path_length += true_step.translation.norm();
  }
  for (double* mean_square : {&result.position_rmse, &result.rotation_rmse_deg,
                              &result.relative_position_rmse, &result.relative_rotation_rmse_deg}) {
    *mean_square = std::sqrt(*mean_square);
  }
  if (!has_orientations) ForgetOrientations(result);
  return result;
}

}  // namespace ekfsfm
