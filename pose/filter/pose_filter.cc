#include "pose/filter/pose_filter.h"

#include "pose/rotation.h"

namespace ekfsfm {

PoseEstimate FilterStep::Estimate() const {
  return {time,    status, state.cam_from_world, state.covariance.topLeftCorner<6, 6>(),
          inliers, skipped};
}

PosePrior FilterStep::Prior() const {
  return {state.cam_from_world, InverseOf(state.covariance.topLeftCorner<6, 6>()), noise_level};
}

FilterStep FilterStep::CorrectedBy(const PoseFit& fit) const {
  FilterStep step = *this;
  step.prediction = state;
  step.state = ConditionOnFit(state, fit);
  step.status = PoseStatus::kTracked;
  step.has_velocity = true;
  step.CopyStatistics(fit);
  return step;
}

void FilterStep::CopyStatistics(const PoseFit& fit) {
  noise_level = fit.noise_level;
  depth = fit.depth;
  inliers = fit.inliers;
  skipped = fit.skipped;
}

void FilterStep::MoveWorld(const Similarity3& new_from_old) {
  state.MoveWorld(new_from_old);
  if (prediction) prediction->MoveWorld(new_from_old);
  depth *= new_from_old.scale;
  process_noise.linear *= Square(new_from_old.scale);
}

void FilterStep::ChangeCamera(const Rigid3& other_from_own) {
  state.ChangeCamera(other_from_own);
  if (prediction) prediction->ChangeCamera(other_from_own);
}

FilterStep PoseFilter::Predict(double time) const {
  FilterStep step = last_;
  step.time = time;
  step.inliers = step.skipped = 0;
  step.assisted = step.is_inertial = false;
  if (last_.status == PoseStatus::kNoPose) return step;

  step.status = PoseStatus::kCoasted;
  step.dt = StepTo(time);
  const Matrix12d noise = NoiseOver(step);
  step.state = PredictMotion(step.state, step.dt, noise);
  step.prediction = step.state;
  return step;
}

FilterStep PoseFilter::Update(const FilterStep& prediction, std::span<const Correspondence> matches,
                              const std::optional<Rigid3>& hint) {
  const auto usable = std::count_if(matches.begin(), matches.end(), IsUsable);
  FilterStep step = usable >= min_matches_ ? Correct(prediction, matches, hint) : prediction;
  if (!step.IsMeasured() || !step.state.covariance.allFinite()) step = prediction;
  step.skipped = std::max(step.skipped, static_cast<int>(std::ssize(matches) - usable));
  return step;
}

FilterStep PoseFilter::WithKnownPose(double time, const Rigid3& cam_from_world) const {
  FilterStep step;
  step.time = time;
  step.status = PoseStatus::kStarted;
  step.state.cam_from_world = cam_from_world;
  if (!last_.IsMeasured()) return step;

  step.status = PoseStatus::kTracked;
  step.has_velocity = true;
  step.state.velocity = PoseDifference(cam_from_world, last_.state.cam_from_world) / StepTo(time);
  step.state.covariance.diagonal().tail<6>().setConstant(Square(first_velocity_sigma_));
  return step;
}

void PoseFilter::SetPose(double time, const Rigid3& cam_from_world, double depth) {
  last_ = WithKnownPose(time, cam_from_world);
  last_.depth = depth;
}

}  // namespace ekfsfm
