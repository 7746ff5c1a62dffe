#include "sfm/backend/imu/inertial_alignment.h"

#include <glog/logging.h>

#include <map>
#include <utility>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/backend/imu/inertial_chain.h"
#include "sfm/optim/terms.h"

namespace ekfsfm {
namespace {

// Least squares on a chain's positions, with a scale for each link, since a map's may jump.
class ChainFit {
 public:
  ChainFit(const InertialChain& chain, const ImuCalibration& calibration, double lever_sigma)
      : links_(chain.links),
        count_(static_cast<int>(links_.size())),
        calibration_(calibration),
        lever_sigma_(lever_sigma),
        lever_(kPerLink * count_),
        gravity_(lever_ + 3),
        twist_(gravity_ + 3),
        values_(Eigen::VectorXd::Zero(twist_ + 1)) {}

  // Adds the chain's submaps, or sets the fault.
  void Solve(InertialAlignment& result) {
    // Past this, the misfit may be that of one step, in which a knock saturated the sensor.
    constexpr double kMaxLevel = 10;
    constexpr double kDistrust = 1e8;
    if (calibration_.open_axis) SeekTwist();
    Misfit misfit = Fit();
    for (int left = count_ / 10; left > 0 && misfit.level > kMaxLevel; --left) {
      ChainFit trial = *this;
      if (auto& motion = trial.links_[worst_motion_].motion) motion->covariance *= kDistrust;
      if (!(trial.Fit().level < misfit.level / 2)) break;
      links_ = trial.links_;
      misfit = Fit();
    }
    const TermSystem system(Linearise(false), static_cast<int>(values_.size()));
    if (!system.IsSolved()) return;
    const double excess = ExcessOfGravity();
    if (misfit.Disagrees()) {
      result.fault = {seems_reversed_ ? ImuFault::Kind::kReversed
                                      : ImuFault::Kind::kOtherAcceleration};
    } else if (std::abs(excess) > 3 * kAccelerometerBiasSigma) {
      result.fault = {ImuFault::Kind::kNoGravity, kStandardGravity + excess};
    } else {
      Conclude(system, misfit, result);
    }
  }

 private:
  // The IMU's position and velocity, the accelerometer's bias, and the logarithm of the scale.
  enum : int { kPosition = 0, kVelocity = 3, kBias = 6, kScale = 9, kPerLink = 12 };

  struct Misfit {
    // In m/s². Bias and tilt feign about this much, so a steadier motion shows no scale.
    static constexpr double kMinAcceleration = 0.05;

    [[nodiscard]] bool Disagrees() const {
      constexpr double kMaxStepError = 10;
      return !(unexplained < std::max(2 * kMinAcceleration, acceleration / 2)) ||
             !(step_error < kMaxStepError);
    }

    // The accelerations' root mean square about their mean, and how much of them the fit leaves.
    double acceleration = 0;
    double unexplained = 0;
    // The median error of the images' steps, in sigmas.
    double step_error = 0;
    // What multiplies all variances.
    double level = 1;
  };

  [[nodiscard]] static int At(int link, int part) { return kPerLink * link + part; }
  [[nodiscard]] Eigen::Vector3d Value(int first) const { return values_.segment<3>(first); }
  [[nodiscard]] Eigen::Vector3d CentreOf(int link) const {
    return Value(At(link, kPosition)) - links_[link].ChainFromCam() * Value(lever_);
  }
  [[nodiscard]] Eigen::Vector3d OpenAxis() const {
    return calibration_.open_axis.value_or(Eigen::Vector3d::Zero());
  }
  [[nodiscard]] Eigen::Quaterniond Mount() const {
    return ExpRotation(values_[twist_] * OpenAxis()) * calibration_.model.cam_from_imu.rotation;
  }
  [[nodiscard]] Eigen::Matrix3d AxesOf(int link) const {
    return (links_[link].ChainFromCam() * Mount()).toRotationMatrix();
  }

  // A vehicle that only steers shows the twist by the direction of its accelerations.
  void SeekTwist() {
    double least = std::numeric_limits<double>::infinity();
    double best = 0;
    for (const double degrees : {0, 90, 180, 270}) {
      first_twist_ = Radians(degrees);
      Fit();
      const double cost = CostOf(Linearise(false));
      if (!(cost < least)) continue;
      least = cost;
      best = values_[twist_];
    }
    first_twist_ = best;
  }

  Misfit Fit() {
    constexpr int kMaxIterations = 15;
    Start();
    for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
      const TermSystem system(Linearise(false), static_cast<int>(values_.size()));
      if (!system.IsSolved()) break;
      const Eigen::VectorXd step = system.Step();
      const double change =
          std::max(std::abs(step[twist_]),
                   step.head(lever_).reshaped(kPerLink, count_).row(kScale).cwiseAbs().maxCoeff());
      values_ += step.head(values_.size()) / std::max(1.0, change);
      if (change < 2e-3) break;
    }
    return MeasureMisfit();
  }

  // With the scales as they are rather than their logarithms, the problem is linear. That is biased
  // towards zero, but needs no guess.
  void Start() {
    // In metres. It only weighs the images against the IMU.
    constexpr double kUsualDepth = 3;
    std::map<int, std::vector<double>> depths;
    Eigen::Vector3d force = Eigen::Vector3d::Zero();
    values_.setZero();
    values_[twist_] = first_twist_;
    for (int i = 0; i < count_; ++i) {
      depths[links_[i].seen.submap].push_back(links_[i].seen.depth);
      if (const auto& motion = links_[i].motion) force += AxesOf(i - 1) * motion->velocity;
    }
    for (auto& [submap, own] : depths)
      usual_scales_[submap] = kUsualDepth / QuantileInPlace(own, 0.5);
    values_.segment<3>(lever_) = calibration_.model.cam_from_imu.translation;
    values_.segment<3>(gravity_) = -kStandardGravity * force.normalized();
    if (const TermSystem system(Linearise(true), static_cast<int>(values_.size()));
        system.IsSolved())
      values_ += system.Step().head(values_.size());
    std::vector<double> shares;
    std::vector<double> costs;
    constexpr double kMinShare = 0.02;
    for (int i = 0; i < count_; ++i) {
      const std::optional<Preintegration>& motion = links_[i].motion;
      costs.push_back(motion ? MotionTerm(i, *motion).Whiten(NoiseOf(*motion)).Cost() : 0);
      shares.push_back(values_[At(i, kScale)]);
      values_[At(i, kScale)] = std::log(std::max(kMinShare, shares.back()));
    }
    seems_reversed_ = Median(shares) < -kMinShare;
    worst_motion_ = std::ranges::max_element(costs) - costs.begin();
  }

  // Of the velocity, then of the position.
  [[nodiscard]] Term MotionTerm(int to, const Preintegration& motion) const {
    const int from = to - 1;
    const double dt = motion.seconds;
    const Eigen::Matrix3d back = AxesOf(from).transpose();
    const Eigen::Vector3d velocity = Value(At(from, kVelocity));
    const Eigen::Matrix<double, 6, 3> by_bias = motion.by_bias.bottomRightCorner<6, 3>();
    Vector6d error;
    error << back * (Value(At(to, kVelocity)) - velocity - dt * Value(gravity_)) - motion.velocity,
        back * (Value(At(to, kPosition)) - Value(At(from, kPosition)) -
                dt * (velocity + dt / 2 * Value(gravity_))) -
            motion.shift;
    const auto both = [&](double of_velocity, double of_position) {
      Eigen::Matrix<double, 6, 3> rows;
      rows << of_velocity * back, of_position * back;
      return rows;
    };
    const Eigen::Vector3d axis = Mount().conjugate() * OpenAxis();
    Vector6d by_twist;
    by_twist << motion.velocity.cross(axis), motion.shift.cross(axis);
    return Term(Vector6d(error - by_bias * (Value(At(from, kBias)) - motion.bias.tail<3>())))
        .By(At(from, kPosition), both(0, -1))
        .By(At(from, kVelocity), both(-1, -dt))
        .By(At(from, kBias), (-by_bias).eval())
        .By(At(to, kPosition), both(0, 1))
        .By(At(to, kVelocity), both(1, 0))
        .By(gravity_, both(-dt, -dt * dt / 2))
        .By(twist_, by_twist);
  }

  // An error in the images' orientation lets gravity leak in.
  [[nodiscard]] Matrix6d NoiseOf(const Preintegration& motion) const {
    Eigen::Matrix<double, 6, 3> by_turn;
    by_turn << Skew(motion.velocity), Skew(motion.shift);
    return motion.covariance.bottomRightCorner<6, 6>() +
           Square(calibration_.turn_sigma) * by_turn * by_turn.transpose();
  }

  [[nodiscard]] bool IsLoose(int link) const {
    return links_[link].seen.is_loose || links_[links_[link].before].seen.is_loose;
  }
  // In the map's unit and the chain's axes.
  [[nodiscard]] Eigen::Vector3d StepTo(int link) const {
    return links_[link].turn * (links_[link].seen.centre - links_[links_[link].before].seen.centre);
  }

  // In sigmas.
  [[nodiscard]] Term StepTerm(int to, bool is_linear) const {
    // Shares of the step, and of the depth.
    constexpr double kStepSigma = 0.003;
    constexpr double kLooseSigma = 0.02;
    const int from = links_[to].before;
    const Eigen::Vector3d step = StepTo(to);
    const double sigma = std::hypot(
        kStepSigma * step.norm(),
        links_[to].seen.depth * (IsLoose(to) ? kLooseSigma : 2 * calibration_.turn_sigma));
    const double scale = values_[At(to, kScale)];
    const double shrink =
        (is_linear ? 1 : std::exp(-scale)) / usual_scales_.at(links_[to].seen.submap);
    const Eigen::Vector3d felt = shrink * (CentreOf(to) - CentreOf(from));
    const Eigen::Matrix3d by_position = shrink * Eigen::Matrix3d::Identity();
    return Term(Eigen::Vector3d(felt - (is_linear ? scale : 1) * step))
        .By(At(to, kPosition), by_position)
        .By(At(from, kPosition), (-by_position).eval())
        .By(At(to, kScale), Eigen::Vector3d(-(is_linear ? step : felt)))
        .By(lever_, Eigen::Matrix3d(shrink * (links_[from].ChainFromCam().toRotationMatrix() -
                                              links_[to].ChainFromCam().toRotationMatrix())))
        .Divide(sigma);
  }

  [[nodiscard]] Term DriftTerm(int to) const {
    // Of the scale, over a way as long as the scene is deep, and where the map is loose.
    constexpr double kDrift = 0.01;
    constexpr double kRelocalised = 0.3;
    constexpr double kMinSigma = 1e-3;
    const int from = links_[to].before;
    const double drift =
        std::max(kMinSigma, kDrift * std::sqrt(StepTo(to).norm() / links_[to].seen.depth));
    return Term(values_[At(to, kScale)] - values_[At(from, kScale)])
        .By(At(to, kScale), 1)
        .By(At(from, kScale), -1)
        .Divide(IsLoose(to) ? kRelocalised : drift);
  }

  [[nodiscard]] Term WalkTerm(int to) const {
    // In m/s³/√Hz: a map's slow tilt looks like a bias that wanders.
    constexpr double kTiltWalk = 3e-3;
    const double seconds = links_[to].seen.time - links_[to - 1].seen.time;
    return Term(Eigen::Vector3d(Value(At(to, kBias)) - Value(At(to - 1, kBias))))
        .By(At(to, kBias), Eigen::Matrix3d::Identity().eval())
        .By(At(to - 1, kBias), (-Eigen::Matrix3d::Identity()).eval())
        .Divide(std::hypot(calibration_.model.noise.accelerometer_walk, kTiltWalk) *
                std::sqrt(seconds));
  }

  [[nodiscard]] std::vector<Term> Linearise(bool is_linear) const {
    constexpr double kLossScale = 10;
    // These only keep the problem well posed: of the scale's logarithm, and in m/s².
    constexpr double kScaleSigma = 3;
    constexpr double kFirstGravitySigma = 0.5;
    std::vector<Term> terms;
    terms.reserve(4 * links_.size() + 8);
    const auto add = [&](const Term& term) {
      terms.push_back(term);
      if (!is_linear) terms.back().Robustify(kLossScale);
    };
    for (int i = 0; i < count_; ++i) {
      if (const auto& motion = links_[i].motion)
        add(MotionTerm(i, *motion).Whiten(NoiseOf(*motion)));
      if (i > 0) terms.push_back(WalkTerm(i));
      if (links_[i].before == kNone) {
        terms.push_back(Term::Prior(At(i, kScale), values_.segment<1>(At(i, kScale)), kScaleSigma));
      } else {
        add(StepTerm(i, is_linear));
        add(DriftTerm(i));
      }
    }
    terms.push_back(Term::Prior(kPosition, Value(kPosition), 1e-3));
    terms.push_back(Term::Prior(kBias, Value(kBias), kAccelerometerBiasSigma));
    terms.push_back(Term::Prior(
        lever_, Eigen::Vector3d(Value(lever_) - calibration_.model.cam_from_imu.translation),
        lever_sigma_));
    terms.emplace_back(0.0).By(twist_, 1).Divide(is_linear ? 1e-6 : 1);
    if (is_linear) {
      terms.push_back(Term::Prior(gravity_, Eigen::Vector3d::Zero().eval(), kFirstGravitySigma));
    } else {
      terms.emplace_back(Value(gravity_).norm() - kStandardGravity)
          .By(gravity_, Eigen::MatrixXd(Value(gravity_).normalized().transpose()))
          .Divide(kGravitySigma);
    }
    return terms;
  }

  [[nodiscard]] Misfit MeasureMisfit() const {
    Misfit misfit;
    double seconds = 0;
    double squared_errors = 0;
    Eigen::Vector3d gain = Eigen::Vector3d::Zero();
    std::vector<double> step_errors;
    std::vector<double> unexplained;
    for (int i = 0; i < count_; ++i) {
      if (links_[i].before != kNone) {
        step_errors.push_back(StepTerm(i, false).Error().norm());
        squared_errors += Square(step_errors.back());
      }
      const std::optional<Preintegration>& motion = links_[i].motion;
      if (!motion) continue;
      Term term = MotionTerm(i, *motion);
      const Eigen::Vector3d change = Value(At(i, kVelocity)) - Value(At(i - 1, kVelocity));
      seconds += motion->seconds;
      gain += change;
      misfit.acceleration += change.squaredNorm() / motion->seconds;
      unexplained.push_back(term.Error().head<3>().norm() / motion->seconds);
      squared_errors += term.Whiten(NoiseOf(*motion)).Cost();
    }
    misfit.acceleration =
        std::sqrt(std::max(0.0, misfit.acceleration / seconds - (gain / seconds).squaredNorm()));
    misfit.unexplained = Quantile(unexplained, 0.8);
    misfit.step_error = Median(step_errors);
    misfit.level = std::max(1.0, squared_errors / std::max(1, 3 * count_ - 9));
    VLOG(1) << "the accelerometer leaves " << misfit.unexplained << " of " << misfit.acceleration
            << " m/s2 over " << seconds << " s, with steps off by " << misfit.step_error
            << " sigmas and a level of " << misfit.level;
    return misfit;
  }

  // The mean bias along the vertical, in m/s².
  [[nodiscard]] double ExcessOfGravity() const {
    double sum = 0;
    for (int i = 0; i < count_; ++i)
      sum -= Value(gravity_).normalized().dot(AxesOf(i) * Value(At(i, kBias)));
    return sum / count_;
  }

  void Conclude(const TermSystem& system, const Misfit& misfit, InertialAlignment& result) const {
    constexpr double kMaxScaleSigma = 0.05;
    const std::vector<Matrix6d> covariances = system.Covariances();
    const double twist_sigma = std::sqrt(misfit.level * covariances.back()(0, 0));
    if (calibration_.open_axis && !(twist_sigma < kMaxRotationSigma)) {
      result.fault = {ImuFault::Kind::kTooFewTurns};
      return;
    }
    if (result.submaps.empty()) {
      result.gain_doubt = std::abs(ExcessOfGravity()) / kStandardGravity;
      result.calibration.model.cam_from_imu = {Mount(), Value(lever_)};
      if (std::exchange(result.calibration.open_axis, std::nullopt))
        result.calibration.rotation_sigma = twist_sigma;
    }
    const Eigen::Quaterniond upright = RotationBetween(-Value(gravity_), Eigen::Vector3d::UnitZ());
    const World world{
        .upright = true,
        .up_sigma = WorstSigma(misfit.level * covariances[gravity_ / 6].bottomRightCorner<3, 3>()) /
                    kStandardGravity};
    std::map<int, InertialAlignment::Submap> submaps;
    std::map<int, std::vector<double>> variances;
    for (int i = 0; i < count_; ++i) {
      const TrackNode& seen = links_[i].seen;
      Similarity3 upright_from_map{usual_scales_.at(seen.submap) * std::exp(values_[At(i, kScale)]),
                                   upright * links_[i].turn};
      upright_from_map.translation =
          upright * (CentreOf(i) - CentreOf(0)) - upright_from_map * seen.centre;
      submaps.try_emplace(seen.submap, InertialAlignment::Submap{seen.submap, world, seen.submap})
          .first->second.nodes.push_back(
              {seen, upright_from_map, upright * Value(At(i, kVelocity)), Value(At(i, kBias))});
      variances[seen.submap].push_back(covariances[At(i, kScale) / 6](kScale % 6, kScale % 6));
    }
    for (auto& [number, submap] : submaps) {
      const double sigma = std::sqrt(misfit.level * Median(variances[number]));
      VLOG(1) << "submap " << number << " has " << submap.nodes.back().upright_from_map.scale
              << " metres to the unit, within " << sigma;
      submap.world.in_metres =
          sigma < kMaxScaleSigma && misfit.acceleration > Misfit::kMinAcceleration;
      if (submap.world.in_metres) submap.world.scale_sigma = sigma;
    }
    Bridge(system, misfit.level, submaps);

    for (auto& [number, submap] : submaps) result.submaps.push_back(std::move(submap));
  }

  void Bridge(const TermSystem& system, double level,
              std::map<int, InertialAlignment::Submap>& submaps) const {
    for (int i = 0, last = kNone; i < count_; ++i) {
      const InertialAlignment::Submap& own = submaps.at(links_[i].seen.submap);
      if (!own.world.in_metres) continue;
      const int from = std::exchange(last, i);
      if (from == kNone) continue;
      const int other = submaps.at(links_[from].seen.submap).merges_into;
      if (other == own.merges_into) continue;
      Matrix6d covariance = Matrix6d::Zero();
      for (int axis = 0; axis < 3; ++axis)
        covariance(axis, axis) = level * system.VarianceOfDifference(At(i, axis), At(from, axis));
      if (!IsUseful(covariance, own.nodes[0].upright_from_map.scale * own.nodes[0].seen.depth))
        continue;
      const int kept = std::min(other, own.merges_into);
      const int absorbed = std::max(other, own.merges_into);
      for (auto& [number, submap] : submaps)
        submap.merges_into = submap.merges_into == absorbed ? kept : submap.merges_into;
    }
  }

  std::vector<InertialChain::Link> links_;
  int count_;
  ImuCalibration calibration_;
  double lever_sigma_;
  // Where these follow the links' unknowns.
  int lever_;
  int gravity_;
  int twist_;
  Eigen::VectorXd values_;
  // By submap: what the scales are multiples of.
  std::map<int, double> usual_scales_;
  double first_twist_ = 0;
  // What the linear start found.
  bool seems_reversed_ = false;
  size_t worst_motion_ = 0;
};

}  // namespace

bool IsUseful(const Matrix6d& pose_covariance, double depth) {
  constexpr double kMaxShareOfDepth = 0.05;
  constexpr double kMaxTurnDeg = 2;
  return pose_covariance.diagonal().head<3>().sum() < Square(kMaxShareOfDepth * depth) &&
         pose_covariance.diagonal().tail<3>().sum() < Square(Radians(kMaxTurnDeg));
}

InertialAlignment AlignInertially(const CameraTrack& track, const ImuLog& log,
                                  const ImuCalibration& calibration, double lever_sigma) {
  // Fewer fit any scale and gravity.
  constexpr size_t kMinLinks = 5;
  std::vector<InertialChain> chains = ChainsOf(track, log, calibration);
  std::ranges::stable_sort(chains, [](const InertialChain& a, const InertialChain& b) {
    return a.links.size() > b.links.size();
  });
  InertialAlignment result{.calibration = calibration};
  for (const InertialChain& chain : chains) {
    if (chain.links.size() >= kMinLinks)
      ChainFit(chain, result.calibration, lever_sigma).Solve(result);
    // The longest speaks for the IMU. If a shorter one disagrees, that is its own fault.
    if (result.submaps.empty()) break;
    result.fault.reset();
  }
  if (result.submaps.empty() && !result.fault) result.fault = {ImuFault::Kind::kTooShort};
  return result;
}

}  // namespace ekfsfm
