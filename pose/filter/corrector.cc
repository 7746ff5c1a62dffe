#include "pose/filter/corrector.h"

#include <Eigen/Cholesky>
#include <limits>

#include "pose/reprojection.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

constexpr double kSkipped = std::numeric_limits<double>::infinity();
constexpr int kMaxIterations = 15;
constexpr double kConvergedSquaredStep = 0.05;
constexpr double kMinNoiseLevel = 1e-6;
// Quantiles come from a sample of about this size, which keeps their cost constant.
constexpr size_t kQuantileSample = 64;

// Close to the 99.9th percentile of a squared Student-t residual, but bounded for new points.
double Gate(double degrees_of_freedom) { return 14 + 100 / degrees_of_freedom; }

}  // namespace

bool IsUsable(const Correspondence& match) {
  return match.sigma > 0 && std::isfinite(match.point.sum() + match.pixel.sum() + match.sigma +
                                          match.point_covariance.sum());
}

Matrix6d InverseOf(const Matrix6d& matrix) { return matrix.llt().solve(Matrix6d::Identity()); }

MotionState ConditionOnFit(const MotionState& prior, const PoseFit& fit) {
  const Matrix6d cross = prior.covariance.topRightCorner<6, 6>();
  const Eigen::LLT<Matrix6d> pose_prior(prior.covariance.topLeftCorner<6, 6>());
  const Matrix6d velocity_by_pose = pose_prior.solve(cross).transpose();
  const Matrix6d information = pose_prior.solve(Matrix6d::Identity()) + fit.information;
  const Matrix6d pose_covariance = InverseOf(information);
  const Matrix6d new_cross = velocity_by_pose * pose_covariance;

  Matrix12d covariance;
  covariance << pose_covariance, new_cross.transpose(), new_cross,
      prior.covariance.bottomRightCorner<6, 6>() - velocity_by_pose * cross +
          new_cross * velocity_by_pose.transpose();
  const Vector6d correction = PoseDifference(fit.cam_from_world, prior.cam_from_world);
  return {fit.cam_from_world, prior.velocity + velocity_by_pose * correction,
          (covariance + covariance.transpose()) / 2};
}

void Corrector::Load(std::span<const Correspondence> matches, const PointNoiseMemory& memory) {
  matches_ = matches;
  StopRolling();
  terms_.resize(matches.size());
  sample_.reserve(2 * kQuantileSample);
  PointNoisePool pool;
  bool are_exact = true;
  for (size_t i = 0; i < matches.size(); ++i) {
    Term& term = terms_[i];
    term.point_id = matches[i].point_id;
    term.noise = memory.Find(term.point_id);
    term.finite = IsUsable(matches[i]);
    term.weight = 0;
    are_exact = are_exact && matches[i].point_covariance.trace() == 0;
    pool.Add(term.noise);
  }
  // A point's own error is in all its residuals, so those of uncertain points differ by more than
  // chance.
  if (are_exact) pool.Close();
  for (Term& term : terms_) term.variance = pool.VarianceOf(term.noise);
}

void Corrector::Roll(const RollingShutter& shutter, const MotionState& prediction) {
  shutter_ = shutter;
  prediction_ = prediction;
  velocity_by_pose_ = prediction.covariance.bottomLeftCorner<6, 6>() *
                      InverseOf(prediction.covariance.topLeftCorner<6, 6>());
}

ShutterMotion Corrector::ShutterMotionAt(const Rigid3& cam_from_world) const {
  if (!IsRolling()) return {};
  const Vector6d correction = PoseDifference(cam_from_world, prediction_.cam_from_world);
  return ShutterMotion::Of(cam_from_world, prediction_.velocity + velocity_by_pose_ * correction) *
         shutter_.readout;
}

void Corrector::Linearise(const Camera& camera, const Rigid3& cam_from_world,
                          PointCovariances covariances) {
  const ShutterMotion shutter_motion = ShutterMotionAt(cam_from_world);
  const Eigen::Vector3d pivot = cam_from_world.Centre();
  LineariseCamera(0, camera, cam_from_world, pivot, shutter_motion, covariances);
  for (int i = 0; i < std::ssize(rig_); ++i)
    LineariseCamera(i + 1, rig_[i].camera, rig_[i].cam_from_rig * cam_from_world, pivot,
                    shutter_motion.SeenFrom(rig_[i].cam_from_rig), covariances);
}

void Corrector::LineariseCamera(int number, const Camera& camera, const Rigid3& cam_from_world,
                                const Eigen::Vector3d& pivot, const ShutterMotion& shutter_motion,
                                PointCovariances covariances) {
  const Eigen::Matrix3d rotation = cam_from_world.rotation.toRotationMatrix();
  const Eigen::Vector3d centre = cam_from_world.Centre();
  const Eigen::Vector2i& size = number == 0 ? shutter_.image_size : rig_[number - 1].size;
  const bool is_plain = IsPlainPinhole(camera) && !IsRolling();
  for (size_t i = 0; i < matches_.size(); ++i) {
    const Correspondence& match = matches_[i];
    if (match.camera != number) continue;
    Term& term = terms_[i];
    const Reprojection seen =
        Reproject(camera, is_plain, rotation, centre, match.point, match.pixel, [&] {
          const Eigen::Vector3d in_cam = rotation * (match.point - centre);
          return IsRolling() ? shutter_motion.AtLineOf(match.pixel, size, in_cam) : in_cam;
        });
    term.depth = seen.depth;
    term.squared_error = kSkipped;
    if (!term.finite || !seen.IsInFront()) continue;

    double xx = Square(match.sigma);
    double xy = 0;
    double yy = xx;
    if (covariances == PointCovariances::kUsed && match.point_covariance.trace() > 0) {
      xx += seen.across.Covariance(match.point_covariance, seen.across);
      xy += seen.across.Covariance(match.point_covariance, seen.down);
      yy += seen.down.Covariance(match.point_covariance, seen.down);
    }
    // The inverse of the Cholesky factor.
    const double first = 1 / std::sqrt(term.variance * xx);
    const double slope = xy / xx;
    const double second = 1 / std::sqrt(term.variance * (yy - slope * xy));
    const Reprojection whitened{seen.across * first, (seen.down + seen.across * -slope) * second};
    const auto store = [&](int column, const Reprojection::Row& row) {
      const std::array<double, 6> by_pose = row.ByPose(match.point, pivot);
      for (int k = 0; k < 6; ++k) term.jacobian(k, column) = by_pose[k];
      term.residual[column] = row.error;
    };
    store(0, whitened.across);
    store(1, whitened.down);
    if (std::isfinite(whitened.SquaredError())) term.squared_error = whitened.SquaredError();
  }
}

double Corrector::QuartileNoiseLevel() {
  constexpr double kChiSquareQuartile = 0.575;  // Two degrees of freedom.
  sample_.clear();
  const size_t stride = std::max<size_t>(1, terms_.size() / kQuantileSample);
  for (size_t i = 0; i < terms_.size(); i += stride) {
    if (terms_[i].squared_error != kSkipped) sample_.push_back(terms_[i].squared_error);
  }
  return QuantileInPlace(sample_, 0.25) / kChiSquareQuartile;
}

// One expectation-maximisation step for the Student-t scale. Sets the weights on the way.
double Corrector::Reweight(double noise_level, double prior_level) {
  constexpr double kPriorDegreesOfFreedom = 8;
  constexpr double kPoseDegreesOfFreedom = 6;
  const double inverse_level = 1 / noise_level;
  double weighted_error = 0;
  double degrees_of_freedom = 0;
  for (Term& term : terms_) {
    const double tails = term.noise.DegreesOfFreedom();
    const double error = term.squared_error * inverse_level;
    term.weight = 0;
    if (!(error < Gate(tails))) continue;
    const double weight = parts_.robust_loss ? (tails + 2) / (tails + error) : 1;
    weighted_error += weight * term.squared_error;
    degrees_of_freedom += 2;
    // A Student-t residual holds less information than a Gaussian one, by this factor.
    term.weight = weight * inverse_level * (parts_.robust_loss ? (tails + 2) / (tails + 4) : 1);
  }
  degrees_of_freedom = std::max(0.0, degrees_of_freedom - kPoseDegreesOfFreedom);
  return std::max(kMinNoiseLevel, (weighted_error + kPriorDegreesOfFreedom * prior_level) /
                                      (degrees_of_freedom + kPriorDegreesOfFreedom));
}

double Corrector::Step(const PosePrior& prior, PoseFit& fit) const {
  Matrix6d information = Matrix6d::Zero();
  Vector6d gradient = Vector6d::Zero();
  for (const Term& term : terms_) {
    if (term.weight == 0) continue;
    const Eigen::Matrix<double, 6, 2> weighted = term.weight * term.jacobian;
    information.noalias() += weighted * term.jacobian.transpose();
    gradient.noalias() += weighted * term.residual;
  }
  fit.information = information;
  gradient -= prior.information * PoseDifference(fit.cam_from_world, prior.cam_from_world);
  const Eigen::LLT<Matrix6d> factor(information + prior.information);
  const Vector6d step = factor.solve(gradient);
  if (factor.info() != Eigen::Success || !step.allFinite()) return 0;
  fit.cam_from_world = MovePose(fit.cam_from_world, step);
  return step.dot(gradient);
}

void Corrector::Summarise(PoseFit& fit) {
  sample_.clear();
  const size_t stride = std::max<size_t>(1, terms_.size() / kQuantileSample);
  for (const Term& term : terms_) {
    if (term.squared_error == kSkipped) ++fit.skipped;
    if (term.weight > 0 && fit.inliers++ % stride == 0) sample_.push_back(term.depth);
  }
  fit.depth = QuantileInPlace(sample_, 0.5);
}

PoseFit Corrector::FitOnce(const Camera& camera, const PosePrior& prior) {
  PoseFit fit{.cam_from_world = prior.cam_from_world};
  Linearise(camera, fit.cam_from_world, PointCovariances::kIgnored);
  for (Term& term : terms_) term.weight = term.squared_error == kSkipped ? 0 : 1;
  Step(prior, fit);
  Summarise(fit);
  return fit;
}

PoseFit Corrector::FitRobustly(const Camera& camera, const PosePrior& prior,
                               const std::optional<Rigid3>& seed) {
  PoseFit fit{.cam_from_world = seed.value_or(prior.cam_from_world)};
  double level = kSkipped;
  for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
    Linearise(camera, fit.cam_from_world,
              parts_.point_covariances ? PointCovariances::kUsed : PointCovariances::kIgnored);
    // The first residuals include the prediction's error, so the gate starts wide and closes as
    // the pose converges. A seed is close already, and most of its matches may be wrong.
    if (iteration == 0 && seed) {
      level = std::max(prior.noise_level, 1.0);
    } else if (iteration == 0 || level > 2 * prior.noise_level) {
      level = std::min(
          level, std::max(prior.noise_level, (iteration == 0 ? 1 : 2) * QuartileNoiseLevel()));
    }
    fit.noise_level = level;
    level = Reweight(level, prior.noise_level);
    const bool settled = std::abs(level / fit.noise_level - 1) < 0.05;
    if (Step(prior, fit) < kConvergedSquaredStep && settled) break;
  }
  Summarise(fit);
  return fit;
}

void Corrector::Learn(const Matrix6d& pose_covariance, double noise_level,
                      PointNoiseMemory& memory) const {
  if (!parts_.learned_noise) return;
  memory.BeginFrame(terms_.size());
  for (const Term& term : terms_) {
    if (term.point_id < 0 || term.squared_error == kSkipped) continue;
    PointNoise noise = term.noise;
    if (term.weight > 0) {
      // Add back what the pose absorbed, or a few trusted points would confirm themselves.
      const double absorbed = (pose_covariance * term.jacobian).cwiseProduct(term.jacobian).sum();
      noise.Learn(term.variance * (term.squared_error + absorbed) / (2 * noise_level));
    } else {
      noise.Miss();
    }
    memory.Store(term.point_id, noise);
  }
}

double Corrector::ResidualOverSpread(const Camera& camera, const Rigid3& cam_from_world) const {
  const Eigen::Matrix3d rotation = cam_from_world.rotation.toRotationMatrix();
  Eigen::Vector2d sum = Eigen::Vector2d::Zero();
  double squares = 0;
  double residuals = 0;
  double weights = 0;
  for (size_t i = 0; i < matches_.size(); ++i) {
    if (!IsInlier(i)) continue;
    const Correspondence& match = matches_[i];
    const double weight = terms_[i].weight / (terms_[i].variance * Square(match.sigma));
    const Eigen::Vector3d in_cam = rotation * match.point + cam_from_world.translation;
    const MountedCamera* other = match.camera == 0 ? nullptr : &rig_[match.camera - 1];
    residuals += weight * (other == nullptr
                               ? camera.Residual(match.pixel, in_cam)
                               : other->camera.Residual(match.pixel, other->cam_from_rig * in_cam))
                              .squaredNorm();
    sum += weight * match.pixel;
    squares += weight * match.pixel.squaredNorm();
    weights += weight;
  }
  const double spread = squares - sum.squaredNorm() / weights;
  return spread > 0 ? std::sqrt(residuals / spread) : kSkipped;
}

}  // namespace ekfsfm
