#include "pose/filter/pose_filter.h"

#include <Eigen/Cholesky>

#include "pose/rotation.h"
#include "pose/single_view/epnp.h"
#include "pose/single_view/ransac_pnp.h"

namespace ekfsfm {
namespace {

// The authors' settings, in scene units and radians per frame.
constexpr double kPaperAccelerationSigma = 0.05;
constexpr double kPaperVelocitySigma = 0.025;

// Where learning starts and stops: radians, or fractions of the depth, per step squared.
constexpr double kFirstAccelerationSigma = 0.03;
constexpr double kMinAccelerationSigma = 1e-5;
constexpr double kProcessLearningRate = 0.15;

// Squared innovations, which average 6. Past the first the prediction is widened to fit. Past the
// second it is discarded.
constexpr double kManoeuvreSurprise = 30;
constexpr double kJumpSurprise = 1500;

// A fit from the prediction may have found a wrong minimum if its noise rose by this factor.
constexpr double kSuspiciousNoiseRise = 9;
constexpr int kMinMatches = 4;

ProcessNoise ProcessNoiseFor(double sigma, double depth, double dt) {
  const double angular = Square(sigma) / (dt * dt * dt);
  return {Square(depth) * angular, angular};
}

Matrix6d InverseOf(const Matrix6d& matrix) { return matrix.llt().solve(Matrix6d::Identity()); }

PosePrior PriorOf(const FilterStep& step) {
  return {step.state.cam_from_world, InverseOf(step.state.covariance.topLeftCorner<6, 6>()),
          step.noise_level};
}

// The squared Mahalanobis distance between the prediction and what the matches alone say.
double Surprise(const PosePrior& prior, const PoseFit& fit) {
  const Vector6d correction = PoseDifference(fit.cam_from_world, prior.cam_from_world);
  const Vector6d pull = prior.information * correction;
  return correction.dot(pull) + pull.dot(fit.information.llt().solve(pull));
}

// Moves the process noise towards the level at which velocity corrections are as large as
// the filter expects them to be.
void LearnProcessNoise(const MotionState& prior, FilterStep& step) {
  const Vector6d actual = (step.state.velocity - prior.velocity).cwiseAbs2();
  const Vector6d expected = (prior.covariance - step.state.covariance).diagonal().tail<6>();
  const auto learn = [&](int first, double floor, double& noise) {
    const double expected_sum = expected.segment<3>(first).sum();
    if (!(expected_sum > 0)) return;
    const double ratio = std::min(actual.segment<3>(first).sum() / expected_sum, 20.0);
    noise = std::max(floor, noise * (1 + kProcessLearningRate * (ratio - 1)));
  };
  const ProcessNoise floor = ProcessNoiseFor(kMinAccelerationSigma, step.depth, step.dt);
  learn(0, floor.linear, step.process_noise.linear);
  learn(3, floor.angular, step.process_noise.angular);
}

void CopyStatistics(const PoseFit& fit, FilterStep& step) {
  step.noise_level = fit.noise_level;
  step.depth = fit.depth;
  step.inliers = fit.inliers;
  step.skipped = fit.skipped;
}

FilterStep Corrected(FilterStep step, const PoseFit& fit, Preset preset) {
  const MotionState prior = step.state;
  step.prediction = prior;
  step.state = ConditionOnFit(prior, fit);
  step.status = PoseStatus::kTracked;
  CopyStatistics(fit, step);
  if (preset == Preset::kDefault && step.has_velocity) LearnProcessNoise(prior, step);
  step.has_velocity = true;
  return step;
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
  CopyStatistics(fit, step);
  return step;
}

}  // namespace

PoseEstimate FilterStep::Estimate() const {
  return {time,    status, state.cam_from_world, state.covariance.topLeftCorner<6, 6>(),
          inliers, skipped};
}

FilterStep PoseFilter::Coast(double time) const {
  FilterStep step = last_;
  step.time = time;
  step.inliers = step.skipped = 0;
  step.assisted = false;
  if (last_.status == PoseStatus::kNoPose) return step;

  step.status = PoseStatus::kCoasted;
  step.dt = options_.preset == Preset::kPaper ? 1 : time - last_.time;
  if (options_.preset == Preset::kPaper) {
    step.process_noise = {Square(kPaperAccelerationSigma), Square(kPaperAccelerationSigma)};
  } else if (step.process_noise.angular == 0) {
    step.process_noise = ProcessNoiseFor(kFirstAccelerationSigma, step.depth, step.dt);
    if (!step.has_velocity) {
      // Unknown velocities: a step may well be one depth and one radian.
      step.state.covariance.diagonal().segment<3>(6).setConstant(Square(step.depth / step.dt));
      step.state.covariance.diagonal().tail<3>().setConstant(Square(1 / step.dt));
    }
  }
  step.state = PredictMotion(step.state, step.dt, step.process_noise, options_.preset);
  step.prediction = step.state;
  return step;
}

FilterStep PoseFilter::Try(double time, std::span<const Correspondence> matches,
                           const std::optional<Rigid3>& hint) {
  corrector_.Load(matches, memory_);
  const auto usable = std::count_if(matches.begin(), matches.end(), IsUsable);
  FilterStep step;
  if (usable >= std::max(kMinMatches, options_.min_inliers)) {
    step = options_.preset == Preset::kPaper ? TryAsPublished(time, matches)
                                             : TryRobustly(time, matches, hint);
  }
  if (!step.IsMeasured() || !step.state.covariance.allFinite()) step = Coast(time);
  step.skipped = std::max(step.skipped, static_cast<int>(std::ssize(matches) - usable));
  return step;
}

FilterStep PoseFilter::TryAsPublished(double time, std::span<const Correspondence> matches) {
  if (last_.has_velocity) {
    const FilterStep coasted = Coast(time);
    const PoseFit fit = corrector_.FitOnce(camera_, PriorOf(coasted));
    return fit.inliers < kMinMatches ? coasted : Corrected(coasted, fit, Preset::kPaper);
  }
  std::vector<Correspondence> usable;
  std::copy_if(matches.begin(), matches.end(), std::back_inserter(usable), IsUsable);
  const std::optional<Rigid3> pose = SolveEpnp(usable, camera_);
  if (!pose) return {};
  FilterStep step = WithKnownPose(time, *pose);
  CopyStatistics(corrector_.FitOnce(camera_, {.cam_from_world = *pose}), step);
  return step;
}

bool PoseFilter::IsCredible(const PoseFit& fit) const {
  constexpr double kMaxResidualOverSpread = 0.35;
  return fit.inliers >= std::max(kMinMatches, options_.min_inliers) &&
         fit.noise_level <= Square(options_.max_sigma_ratio) &&
         fit.information.llt().info() == Eigen::Success &&
         corrector_.ResidualOverSpread(camera_, fit.cam_from_world) < kMaxResidualOverSpread;
}

FilterStep PoseFilter::TryRobustly(double time, std::span<const Correspondence> matches,
                                   const std::optional<Rigid3>& hint) {
  FilterStep step = Coast(time);
  if (hint) return CorrectFrom(*hint, step);

  std::optional<Rigid3> seed;
  if (step.status != PoseStatus::kNoPose) {
    const PosePrior prior = PriorOf(step);
    const PoseFit fit = corrector_.FitRobustly(camera_, prior, std::nullopt);
    const bool credible = IsCredible(fit);
    if (credible && fit.noise_level < kSuspiciousNoiseRise * std::max(step.noise_level, 0.1) &&
        3 * fit.inliers >= std::ssize(matches) - fit.skipped) {
      return Surprise(prior, fit) < kManoeuvreSurprise ? Corrected(step, fit, Preset::kDefault)
                                                       : CorrectFrom(fit.cam_from_world, step);
    }
    if (credible) seed = fit.cam_from_world;
  }

  const RansacOptions ransac{.max_error = 3 * std::sqrt(std::max(step.noise_level, 1.0)),
                             .seed = options_.seed};
  const std::optional<PnpConsensus> consensus = RansacPnp(matches, camera_, ransac);
  if (consensus) seed = consensus->cam_from_world;
  step.assisted = true;
  return seed ? CorrectFrom(*seed, step) : step;
}

FilterStep PoseFilter::CorrectFrom(const Rigid3& seed, FilterStep step) {
  const PoseFit alone = corrector_.FitRobustly(
      camera_, {.cam_from_world = seed, .noise_level = step.noise_level}, seed);
  if (!IsCredible(alone)) return step;
  if (step.status == PoseStatus::kNoPose) return Started(step, alone);

  const Vector6d innovation = PoseDifference(alone.cam_from_world, step.state.cam_from_world);
  const Matrix6d spread =
      step.state.covariance.topLeftCorner<6, 6>() + InverseOf(alone.information);
  const double surprise = innovation.dot(spread.llt().solve(innovation));
  if (!(surprise < kJumpSurprise)) {
    // Three points fit any pose, so a handful is no evidence of a jump.
    constexpr int kMinInliersForJump = 6;
    return alone.inliers >= kMinInliersForJump ? Started(step, alone) : step;
  }
  if (surprise > kManoeuvreSurprise) {
    const double widening = surprise / 6;
    step.state.covariance *= widening;
    step.process_noise.linear *= std::sqrt(widening);
    step.process_noise.angular *= std::sqrt(widening);
  }
  const PoseFit fit = corrector_.FitRobustly(camera_, PriorOf(step), alone.cam_from_world);
  return IsCredible(fit) ? Corrected(step, fit, Preset::kDefault) : step;
}

void PoseFilter::Commit(const FilterStep& step) {
  if (step.IsMeasured() && options_.preset == Preset::kDefault) {
    corrector_.Learn(step.state.covariance.topLeftCorner<6, 6>(), step.noise_level, memory_);
  }
  last_ = step;
}

FilterStep PoseFilter::WithKnownPose(double time, const Rigid3& cam_from_world) const {
  FilterStep step;
  step.time = time;
  step.status = PoseStatus::kStarted;
  step.state.cam_from_world = cam_from_world;
  if (!last_.IsMeasured()) return step;

  const double dt = options_.preset == Preset::kPaper ? 1 : time - last_.time;
  step.status = PoseStatus::kTracked;
  step.has_velocity = true;
  step.state.velocity = PoseDifference(cam_from_world, last_.state.cam_from_world) / dt;
  if (options_.preset == Preset::kPaper) {
    step.state.covariance.diagonal().tail<6>().setConstant(Square(kPaperVelocitySigma));
  }
  return step;
}

void PoseFilter::SetPose(double time, const Rigid3& cam_from_world, double depth) {
  last_ = WithKnownPose(time, cam_from_world);
  last_.depth = depth;
}

void PoseFilter::MoveWorld(const Similarity3& new_from_old) {
  MotionState& state = last_.state;
  state.cam_from_world = new_from_old.MoveCamera(state.cam_from_world);
  state.velocity.head<3>() =
      new_from_old.scale * (new_from_old.rotation * Eigen::Vector3d(state.velocity.head<3>()));
  state.velocity.tail<3>() = new_from_old.rotation * Eigen::Vector3d(state.velocity.tail<3>());
  for (const int row : {0, 6}) {
    for (const int column : {0, 6}) {
      state.covariance.block<6, 6>(row, column) =
          new_from_old.MoveCovariance(state.covariance.block<6, 6>(row, column));
    }
  }
  last_.depth *= new_from_old.scale;
  last_.process_noise.linear *= Square(new_from_old.scale);
}

}  // namespace ekfsfm
