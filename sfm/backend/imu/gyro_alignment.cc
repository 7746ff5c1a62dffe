#include "sfm/backend/imu/gyro_alignment.h"

#include <glog/logging.h>

#include <Eigen/Eigenvalues>
#include <numeric>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/optim/terms.h"

namespace ekfsfm {
namespace {

// Past this, the rates have the same shape.
constexpr double kStrongCorrelation = 0.9;

// Least squares on the rotations between neighbours of the track.
class GyroFit {
 public:
  GyroFit(std::span<const SeenTurn> turns, const ImuLog& log, const ImuModel& start,
          double rotation_sigma)
      : turns_(turns),
        log_(log),
        start_(start),
        rotation_sigma_(rotation_sigma),
        fit_{.model = start} {}

  GyroAlignment Solve() {
    constexpr int kMaxIterations = 8;
    constexpr size_t kMinTurns = 6;
    for (int iteration = 0; iteration < kMaxIterations; ++iteration) {
      std::vector<Term> terms = Linearise();
      if (terms.size() < kMinTurns) return {ImuFault{ImuFault::Kind::kTooShort}};
      AddPriors(terms);
      const TermSystem system(terms, kUnknowns);
      if (!system.IsSolved()) return {ImuFault{ImuFault::Kind::kOtherRotation, 1}};
      const std::vector<Matrix6d> covariances = system.Covariances();
      of_rotation_ = covariances[0].topLeftCorner<3, 3>();
      fit_.rotation_sigma = WorstSigma(of_rotation_);
      fit_.time_offset_sigma = std::sqrt(covariances[1](0, 0));
      const Eigen::VectorXd step = system.Step();
      Eigen::Quaterniond& rotation = fit_.model.cam_from_imu.rotation;
      rotation = (ExpRotation(step.segment<3>(kRotation)) * rotation).normalized();
      fit_.bias.head<3>() += step.segment<3>(kBias);
      fit_.model.time_offset += step[kOffset];
      if (step.norm() < 2e-4) break;
    }
    return Judge();
  }

 private:
  enum : int { kRotation = 0, kBias = 3, kOffset = 6, kUnknowns };

  std::vector<Term> Linearise() {
    const ImuModel& model = fit_.model;
    const Eigen::Matrix3d mount = model.cam_from_imu.rotation.toRotationMatrix();
    std::vector<Term> terms;
    std::vector<double> errors;
    rates_.clear();
    for (const SeenTurn& seen : turns_) {
      const std::optional<Preintegration> motion =
          model.Integrate(log_, seen.from, seen.to, fit_.bias);
      if (!motion) continue;
      const Eigen::Quaterniond felt =
          model.cam_from_imu.rotation * motion->turn * model.cam_from_imu.rotation.conjugate();
      const auto rate_at = [&](double time) {
        return Eigen::Vector3d(log_.At(time + model.time_offset).gyroscope - fit_.bias.head<3>());
      };
      const Eigen::Vector3d error = LogRotation(felt * seen.first_from_second.conjugate());
      terms.emplace_back(error)
          .By(kRotation, Eigen::Matrix3d(Eigen::Matrix3d::Identity() - felt.toRotationMatrix()))
          .By(kBias, Eigen::Matrix3d(mount * motion->by_bias.topLeftCorner<3, 3>()))
          .By(kOffset,
              Eigen::Vector3d(mount * (motion->turn * rate_at(seen.to) - rate_at(seen.from))));
      errors.push_back(error.norm());
      rates_.push_back({LogRotation(seen.first_from_second) / seen.Seconds(),
                        LogRotation(felt) / seen.Seconds(), seen.Seconds()});
    }
    // The median length of a unit normal in three dimensions.
    constexpr double kMedianPerSigma = 1.54;
    constexpr double kMinSigma = 5e-5;
    const double sigma = std::max(kMinSigma, Median(errors) / kMedianPerSigma);
    fit_.turn_sigma = sigma / std::numbers::sqrt2;
    for (Term& term : terms) term.Divide(sigma).Robustify(3);
    return terms;
  }

  void AddPriors(std::vector<Term>& terms) const {
    const ImuModel& model = fit_.model;
    terms.push_back(Term::Prior(
        kRotation,
        LogRotation(model.cam_from_imu.rotation * start_.cam_from_imu.rotation.conjugate()),
        rotation_sigma_));
    terms.push_back(Term::Prior(kBias, fit_.bias.head<3>(), kGyroscopeBiasSigma));
    terms.emplace_back(model.time_offset - start_.time_offset)
        .By(kOffset, 1)
        .Divide(kTimeOffsetSigma);
  }

  GyroAlignment Judge() {
    // A wrong focal length or an unmodelled shutter leaves a few per cent. The second is what the
    // images may be off by over a turn, however small it is.
    constexpr double kMaxShare = 0.15;
    constexpr double kImageNoiseDeg = 0.05;

    const auto count = static_cast<double>(rates_.size());
    Eigen::Vector3d mean = Eigen::Vector3d::Zero();
    for (const Rates& rates : rates_) mean += rates.seen / count;
    double signal = 0;
    std::vector<double> errors;
    std::vector<double> seconds;
    for (const Rates& rates : rates_) {
      signal +=
          std::max((rates.seen - mean).squaredNorm(), (rates.felt - mean).squaredNorm()) / count;
      errors.push_back((rates.seen - rates.felt).squaredNorm());
      seconds.push_back(rates.seconds);
    }
    // A few frames may be misplaced.
    std::ranges::sort(errors);
    errors.resize(ShareOf(errors.size(), 0.95));
    const double error = std::sqrt(std::accumulate(errors.begin(), errors.end(), 0.0) /
                                   static_cast<double>(errors.size()));
    fit_.unexplained_rotation = std::min(1.0, error / std::max(1e-12, std::sqrt(signal)));
    VLOG(1) << "the gyroscope leaves " << Degrees(error) << " of " << Degrees(std::sqrt(signal))
            << " degrees a second at an offset of " << fit_.model.time_offset
            << ", with its rotation within " << Degrees(fit_.rotation_sigma);
    if (!(error < kMaxShare * std::sqrt(signal) + Radians(kImageNoiseDeg) / Median(seconds)))
      return {ImuFault{ImuFault::Kind::kOtherRotation, fit_.unexplained_rotation}};
    Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> axes;
    if (axes.computeDirect(of_rotation_).eigenvalues()[1] > Square(kMaxRotationSigma))
      return {ImuFault{ImuFault::Kind::kTooFewTurns}};
    if (fit_.rotation_sigma > kMaxRotationSigma) fit_.open_axis = axes.eigenvectors().col(2);
    return {std::nullopt, fit_};
  }

  struct Rates {
    Eigen::Vector3d seen;
    Eigen::Vector3d felt;
    double seconds;
  };

  std::span<const SeenTurn> turns_;
  const ImuLog& log_;
  ImuModel start_;
  double rotation_sigma_;
  ImuCalibration fit_;
  // The mount's covariance.
  Eigen::Matrix3d of_rotation_ = Eigen::Matrix3d::Zero();
  std::vector<Rates> rates_;
};

ImuFault CauseOf(const ImuFault& misfit, const RateCorrelation& correlation) {
  constexpr double kMaxGainError = 0.1;
  // A stabiliser takes out the quick changes, and follows the slow ones.
  constexpr double kMinSmoothing = 1.25;
  constexpr double kSomeCorrelation = 0.5;
  if (misfit.kind != ImuFault::Kind::kOtherRotation) return misfit;
  if (correlation.strength > kSomeCorrelation &&
      correlation.gain_of_changes > kMinSmoothing * std::max(1.0, correlation.gain))
    return {ImuFault::Kind::kStabilised, misfit.figure};
  if (correlation.strength < kStrongCorrelation) return misfit;
  if (std::abs(std::log(correlation.gain)) > kMaxGainError)
    return {ImuFault::Kind::kOtherGain, correlation.gain};
  return correlation.is_mirrored ? ImuFault{ImuFault::Kind::kMirrored} : misfit;
}

}  // namespace

GyroAlignment AlignGyroscope(const CameraTrack& track, const ImuLog& log, const Imu& known,
                             double reach) {
  const std::vector<SeenTurn> turns = TurnsOf(track);
  ImuModel start{known.noise, known.cam_from_imu.value_or(Rigid3{}), known.time_offset.value_or(0)};
  const RateCorrelation correlation = CorrelateRates(turns, log, start.time_offset, reach);
  VLOG(1) << "rates correlate by " << correlation.strength << " at " << correlation.time_offset
          << " s, with gains of " << correlation.gain << " and " << correlation.gain_of_changes;
  if (correlation.strength > kStrongCorrelation) start.time_offset = correlation.time_offset;
  GyroAlignment alignment;
  if (known.cam_from_imu) {
    alignment = GyroFit(turns, log, start, kGivenRotationSigma).Solve();
    if (!alignment.fault) return alignment;
  }
  start.cam_from_imu.rotation = correlation.cam_from_imu;
  const GyroAlignment unaided = GyroFit(turns, log, start, 1).Solve();
  if (!alignment.fault || !unaided.fault) alignment = unaided;
  if (alignment.fault) alignment.fault = CauseOf(*alignment.fault, correlation);
  return alignment;
}

}  // namespace ekfsfm
