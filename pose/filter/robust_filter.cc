#include "pose/filter/robust_filter.h"

#include <Eigen/Cholesky>

#include "pose/rotation.h"
#include "pose/single_view/ransac_pnp.h"

namespace ekfsfm {
namespace {

ProcessNoise ProcessNoiseFor(double sigma, double depth, double dt) {
  const double angular = Square(sigma) / (dt * dt * dt);
  return {Square(depth) * angular, angular};
}

// The squared Mahalanobis distance between the prediction and what the matches alone say.
double Surprise(const PosePrior& prior, const PoseFit& fit) {
  const Vector6d correction = PoseDifference(fit.cam_from_world, prior.cam_from_world);
  const Vector6d pull = prior.information * correction;
  return correction.dot(pull) + pull.dot(fit.information.llt().solve(pull));
}

// The camera may have begun to move in a direction that was quiet, which is no jump.
void DoubtTheShape(FilterStep& prediction) {
  if (!prediction.has_velocity || prediction.is_inertial) return;
  ProcessNoise& noise = prediction.process_noise;
  const MotionState exact{prediction.state.cam_from_world};
  const Matrix12d even =
      WhiteAcceleration({noise.linear, noise.angular}, exact.cam_from_world, prediction.dt);
  // This step's noise, and about as much from the velocity that the earlier ones left uncertain.
  prediction.state.covariance += 2 * PredictMotion(exact, prediction.dt, even).covariance;
  noise.shape = (noise.shape + Matrix6d::Identity()) / 2;
}

// RANSAC P3P in each camera. The one with most inliers places the rig.
std::optional<PnpConsensus> RansacRig(std::span<const Correspondence> matches, const Camera& camera,
                                      std::span<const MountedCamera> others,
                                      const RansacOptions& options) {
  if (others.empty()) return RansacPnp(matches, camera, options);
  std::optional<PnpConsensus> best;
  for (int number = 0; number <= std::ssize(others); ++number) {
    const MountedCamera own = number == 0 ? MountedCamera{camera} : others[number - 1];
    std::vector<Correspondence> seen;
    std::ranges::copy_if(matches, std::back_inserter(seen),
                         [&](const Correspondence& match) { return match.camera == number; });
    std::optional<PnpConsensus> found = RansacPnp(seen, own.camera, options);
    if (!found || (best && best->inliers.size() >= found->inliers.size())) continue;
    found->cam_from_world = own.cam_from_rig.Inverse() * found->cam_from_world;
    best = std::move(found);
  }
  return best;
}

// The update with a prior that holds no information.
FilterStep Started(const FilterStep& coasted, const PoseFit& fit) {
  FilterStep step;
  step.time = coasted.time;
  step.status =
      coasted.status == PoseStatus::kNoPose ? PoseStatus::kStarted : PoseStatus::kRestarted;
  step.assisted = coasted.assisted;
  step.state.cam_from_world = fit.cam_from_world;
  step.state.covariance.topLeftCorner<6, 6>() = InverseOf(fit.information);
  step.CopyStatistics(fit);
  return step;
}

}  // namespace

Matrix12d RobustFilter::NoiseOver(FilterStep& step) const {
  if (step.process_noise.angular == 0) {
    step.process_noise = ProcessNoiseFor(options_.first_acceleration_sigma, step.depth, step.dt);
    if (!step.has_velocity) {
      // Unknown velocities: a step may well be one depth and one radian.
      step.state.covariance.diagonal().segment<3>(6).setConstant(Square(step.depth / step.dt));
      step.state.covariance.diagonal().tail<3>().setConstant(Square(1 / step.dt));
    }
  }
  return WhiteAcceleration(step.process_noise, step.state.cam_from_world, step.dt);
}

bool RobustFilter::IsCredible(const PoseFit& fit) const {
  const Vector6d step = PoseDifference(fit.cam_from_world, Last().state.cam_from_world);
  const bool has_loosened =
      fit.inliers >= options_.min_inliers_for_loose_fit && Last().IsMeasured() &&
      fit.noise_level < options_.gradual_noise_rise * Last().noise_level &&
      std::hypot(step.head<3>().norm() / fit.depth, step.tail<3>().norm()) < options_.gradual_step;
  const double max_sigma_ratio = (has_loosened ? 2 : 1) * options_.max_sigma_ratio;
  return fit.inliers >= min_matches_ && fit.noise_level <= Square(max_sigma_ratio) &&
         fit.information.llt().info() == Eigen::Success &&
         corrector_.ResidualOverSpread(camera_, fit.cam_from_world) <
             options_.max_residual_over_spread;
}

FilterStep RobustFilter::Correct(const FilterStep& prediction,
                                 std::span<const Correspondence> matches,
                                 const std::optional<Rigid3>& hint) {
  corrector_.Load(matches, memory_);
  if (shutter_.readout != 0 && prediction.status != PoseStatus::kNoPose)
    corrector_.Roll(shutter_, prediction.state);
  FilterStep step = hint ? CorrectFrom(*hint, prediction) : CorrectUnaided(prediction, matches);
  if (!options_.parts.motion_prior && step.IsMeasured()) {
    Rigid3& pose = step.state.cam_from_world;
    pose = FitAlone(pose, step.noise_level).cam_from_world;
  }
  return step;
}

PoseFit RobustFilter::FitAlone(const Rigid3& seed, double noise_level) {
  return corrector_.FitRobustly(camera_, {.cam_from_world = seed, .noise_level = noise_level},
                                seed);
}

FilterStep RobustFilter::CorrectUnaided(const FilterStep& prediction,
                                        std::span<const Correspondence> matches) {
  std::optional<Rigid3> seed;
  if (prediction.status != PoseStatus::kNoPose) {
    const PosePrior prior = prediction.Prior();
    const PoseFit fit = corrector_.FitRobustly(camera_, prior, std::nullopt);
    const bool credible = IsCredible(fit);
    const auto in_front = static_cast<double>(std::ssize(matches) - fit.skipped);
    if (credible &&
        fit.noise_level < options_.suspicious_noise_rise * std::max(prediction.noise_level, 0.1) &&
        fit.inliers >= options_.suspicious_inlier_share * in_front) {
      return Surprise(prior, fit) < options_.manoeuvre_surprise
                 ? CorrectAndLearn(prediction, fit)
                 : CorrectFrom(fit.cam_from_world, prediction);
    }
    if (credible) seed = fit.cam_from_world;
  }

  const RansacOptions ransac{.max_error = 3 * std::sqrt(std::max(prediction.noise_level, 1.0)),
                             .seed = seed_};
  const std::optional<PnpConsensus> consensus =
      RansacRig(matches, camera_, corrector_.Rig(), ransac);
  if (consensus) seed = consensus->cam_from_world;
  FilterStep step = prediction;
  step.assisted = true;
  return seed ? CorrectFrom(*seed, step) : step;
}

FilterStep RobustFilter::CorrectFrom(const Rigid3& seed, FilterStep step) {
  PoseFit alone = FitAlone(seed, step.noise_level);
  if (!IsCredible(alone) && corrector_.IsRolling()) {
    // The camera may have jumped, and then the way here is no velocity.
    corrector_.StopRolling();
    alone = FitAlone(seed, step.noise_level);
  }
  if (!IsCredible(alone)) return step;
  if (step.status == PoseStatus::kNoPose) return Started(step, alone);

  const Vector6d innovation = PoseDifference(alone.cam_from_world, step.state.cam_from_world);
  const auto measure_surprise = [&] {
    const Matrix6d spread =
        step.state.covariance.topLeftCorner<6, 6>() + InverseOf(alone.information);
    return innovation.dot(spread.llt().solve(innovation));
  };
  if (!step.process_noise.shape.isIdentity() && measure_surprise() > options_.manoeuvre_surprise)
    DoubtTheShape(step);
  const double surprise = measure_surprise();
  if (!(surprise < options_.jump_surprise))
    return alone.inliers >= options_.min_inliers_for_jump ? Started(step, alone) : step;
  if (surprise > options_.manoeuvre_surprise) {
    const double widening = surprise / 6;
    step.state.covariance *= widening;
    step.process_noise.linear *= std::sqrt(widening);
    step.process_noise.angular *= std::sqrt(widening);
  }
  const PoseFit fit = corrector_.FitRobustly(camera_, step.Prior(), alone.cam_from_world);
  return IsCredible(fit) ? CorrectAndLearn(step, fit) : step;
}

FilterStep RobustFilter::CorrectAndLearn(const FilterStep& prediction, const PoseFit& fit) const {
  FilterStep step = prediction.CorrectedBy(fit);
  if (!prediction.has_velocity || prediction.is_inertial) return step;
  ProcessNoise& noise = step.process_noise;
  noise.Learn(prediction.state, step.state, options_.process_learning);
  const ProcessNoise floor = ProcessNoiseFor(options_.min_acceleration_sigma, step.depth, step.dt);
  noise.linear = std::max(noise.linear, floor.linear);
  noise.angular = std::max(noise.angular, floor.angular);
  return step;
}

void RobustFilter::Commit(const FilterStep& step) {
  if (step.IsMeasured())
    corrector_.Learn(step.state.covariance.topLeftCorner<6, 6>(), step.noise_level, memory_);
  PoseFilter::Commit(step);
}

}  // namespace ekfsfm
