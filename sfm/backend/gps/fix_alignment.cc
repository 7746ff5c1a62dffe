#include "sfm/backend/gps/fix_alignment.h"

#include <glog/logging.h>

#include <Eigen/Eigenvalues>
#include <random>

#include "pose/align_points.h"
#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {
namespace {

class FixFit {
 public:
  FixFit(const Map& map, int submap, const World& known)
      : keyframes_(map.LeadsAmong(map.KeyframesOf(submap))),
        known_(known),
        result_{std::nullopt, FixWeights(map, keyframes_)} {
    for (const FixWeights::Entry& entry : result_.weights.Entries()) {
      const Image& image = map.ImageOf(keyframes_[entry.index]);
      centres_.push_back(image.Centre());
      fixes_.push_back(entry.fix.position);
      top_ -= image.Rotation().row(1);
      back_ -= image.Rotation().row(2);
    }
  }

  FixAlignment Solve() {
    constexpr double kMaxUpSigmaDeg = 5;
    constexpr double kMaxHeadingSigmaDeg = 10;
    constexpr double kMaxScaleSigma = 0.1;
    if (fixes_.size() < 3) return Failed(FixFault::kTooFew);
    if (!Start() || !Refine(Up::kFree)) return Failed(FixFault::kTooClose);
    World& world = result_.world;
    const double up_sigma = std::min(std::numbers::pi, world.up_sigma);
    const bool is_roll_open = !known_.upright && up_sigma > Radians(kMaxUpSigmaDeg);
    if (known_.upright || is_roll_open) {
      RollUpright();
      if (!Refine(is_roll_open ? Up::kGuessed : Up::kKnown)) return Failed(FixFault::kTooClose);
      if (is_roll_open) world.up_sigma = up_sigma;
    }
    result_.median_error = MedianError(result_.earth_from_model);
    VLOG(1) << "fixes are off by " << result_.median_error << " m, and leave " << world.scale_sigma
            << " of the scale, " << Degrees(world.heading_sigma) << " degrees of heading and "
            << Degrees(up_sigma) << " of tilt";
    if (Disagree()) return Failed(FixFault::kDisagree);
    if (!(world.scale_sigma < kMaxScaleSigma && world.heading_sigma < Radians(kMaxHeadingSigmaDeg)))
      return Failed(FixFault::kTooClose);
    world.in_metres = world.georeferenced = true;
    world.upright = !is_roll_open;
    return result_;
  }

 private:
  enum class Up { kFree, kGuessed, kKnown };
  // A shift, a turn and the scale's logarithm, all about the pivot, and the flights' offsets.
  enum : int { kShift = 0, kTurn = 3, kScale = 6, kFlights };

  FixAlignment Failed(FixFault fault) {
    result_.fault = fault;
    return result_;
  }

  [[nodiscard]] double MedianError(const Similarity3& earth_from_model) const {
    std::vector<double> errors(fixes_.size());
    for (size_t i = 0; i < errors.size(); ++i)
      errors[i] = (earth_from_model * centres_[i] - fixes_[i]).head<2>().norm();
    return Median(errors);
  }

  // By the least median error, of the fit to all and those to triples. False if none has a scale.
  bool Start() {
    constexpr int kTriples = 100;
    // With fewer, a triple would be a majority.
    constexpr size_t kMinForTriples = 7;
    double best = std::numeric_limits<double>::infinity();
    const auto consider = [&](const Similarity3& candidate) {
      const double error = MedianError(candidate);
      if (!(candidate.scale > 1e-9 && error < best)) return;
      best = error;
      result_.earth_from_model = candidate;
    };
    consider(AlignPoints(centres_, fixes_, Scale::kFree));
    std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
    for (int trial = 0; trial < kTriples && fixes_.size() >= kMinForTriples; ++trial) {
      std::array<Eigen::Vector3d, 3> from;
      std::array<Eigen::Vector3d, 3> to;
      for (size_t k = 0; k < 3; ++k) {
        const size_t i = random() % fixes_.size();
        from[k] = centres_[i];
        to[k] = fixes_[i];
      }
      consider(AlignPoints(from, to, Scale::kFree));
    }
    for (const Eigen::Vector3d& centre : centres_)
      middle_ += centre / static_cast<double>(centres_.size());
    return std::isfinite(best);
  }

  // The path's main direction, in the model.
  [[nodiscard]] Eigen::Vector3d Axis() const {
    Eigen::Matrix3d spread = Eigen::Matrix3d::Zero();
    for (const Eigen::Vector3d& centre : centres_)
      spread += (centre - middle_) * (centre - middle_).transpose();
    return Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d>()
        .computeDirect(spread)
        .eigenvectors()
        .col(2);
  }

  // In the model. Failing an IMU, the images' tops are up, or if they point along the path, the
  // camera looks down.
  [[nodiscard]] Eigen::Vector3d UpInModel() const {
    if (known_.upright) return Eigen::Vector3d::UnitZ();
    return (top_.cross(Axis()).norm() > 0.3 * static_cast<double>(centres_.size()) ? top_ : back_)
        .normalized();
  }

  void Move(const Eigen::Vector3d& shift, const Eigen::Vector3d& turn, double log_scale) {
    const Eigen::Vector3d pivot = result_.earth_from_model * middle_;
    Similarity3 step{std::exp(log_scale), ExpRotation(turn)};
    step.translation = pivot + shift - step * pivot;
    result_.earth_from_model = step * result_.earth_from_model;
  }

  void RollUpright() {
    const Eigen::Vector3d axis = result_.earth_from_model.rotation * Axis();
    const Eigen::Vector3d from = axis.cross(result_.earth_from_model.rotation * UpInModel());
    const Eigen::Vector3d to = axis.cross(Eigen::Vector3d::UnitZ());
    Move(Eigen::Vector3d::Zero(), std::atan2(axis.dot(from.cross(to)), from.dot(to)) * axis, 0);
  }

  void AddPriors(Up up, std::vector<Term>& terms) const {
    // In radians: how level people hold a camera, and what only keeps the problem well posed.
    constexpr double kGuessSigma = 0.05;
    constexpr double kStiffSigma = 10;
    const Similarity3& now = result_.earth_from_model;
    terms.push_back(Term::Prior(kTurn, Eigen::Vector3d::Zero().eval(), kStiffSigma));
    if (known_.in_metres)
      terms.emplace_back(std::log(now.scale)).By(kScale, 1).Divide(known_.scale_sigma);
    if (up == Up::kFree) return;
    const Eigen::Vector3d top = now.rotation * UpInModel();
    const auto level_along = [&](const Eigen::Vector3d& side, double sigma) {
      terms.emplace_back(side.dot(top))
          .By(kTurn, Eigen::MatrixXd(top.cross(side).transpose()))
          .Divide(sigma);
    };
    if (up == Up::kGuessed)
      return level_along((now.rotation * Axis()).cross(Eigen::Vector3d::UnitZ()), kGuessSigma);
    level_along(Eigen::Vector3d::UnitX(), known_.up_sigma);
    level_along(Eigen::Vector3d::UnitY(), known_.up_sigma);
  }

  bool Refine(Up up) {
    constexpr int kIterations = 20;
    // In radians, and of the scale's logarithm.
    constexpr double kMaxStep = 0.3;
    Flights& flights = result_.weights.ByFlight();
    for (int iteration = 0; iteration < kIterations; ++iteration) {
      const Similarity3& now = result_.earth_from_model;
      std::vector<Term> terms;
      std::vector<Eigen::Vector3d> errors;
      for (size_t i = 0; i < fixes_.size(); ++i) {
        const Eigen::Vector3d arm = now * centres_[i] - now * middle_;
        const Fix& fix = result_.weights.Entries()[i].fix;
        errors.emplace_back(now * centres_[i] - flights.Corrected(fix));
        terms.emplace_back(flights.ErrorOf(now * centres_[i], fix, kFlights, flights.offsets))
            .By(kShift, Eigen::Matrix3d::Identity().eval())
            .By(kTurn, Skew(-arm))
            .By(kScale, arm);
      }
      if (iteration > 1) result_.weights.Learn(errors);
      for (size_t i = 0; i < fixes_.size(); ++i)
        result_.weights.Apply(result_.weights.Entries()[i], terms[i]);
      AddPriors(up, terms);
      flights.AddPriors(kFlights, flights.offsets, terms);
      const TermSystem system(terms, kFlights + static_cast<int>(flights.offsets.size()));
      if (!system.IsSolved()) return false;
      Eigen::VectorXd step = system.Step();
      step /= std::max(1.0, step.segment<4>(kTurn).norm() / kMaxStep);
      Move(step.segment<3>(kShift), step.segment<3>(kTurn), step[kScale]);
      flights.offsets += step.segment(kFlights, flights.offsets.size());
      const std::vector<Matrix6d> covariances = system.Covariances();
      SetOrientationSigmas(covariances[0].bottomRightCorner<3, 3>(), result_.world);
      result_.world.scale_sigma = std::sqrt(covariances[1](0, 0));
    }
    return true;
  }

  // Both beyond what a receiver errs by, and enough to change the path's shape.
  [[nodiscard]] bool Disagree() const {
    constexpr double kMaxSigmas = 3;
    constexpr double kMaxShareOfSpread = 0.2;
    std::vector<double> sigmas;
    std::vector<double> distances;
    for (const FixWeights::Entry& entry : result_.weights.Entries()) {
      sigmas.push_back(entry.fix.horizontal_sigma);
      distances.push_back(
          (entry.fix.position - result_.earth_from_model * middle_).head<2>().norm());
    }
    return result_.median_error >
           std::max(kMaxSigmas * Median(sigmas), kMaxShareOfSpread * Median(distances));
  }

  std::vector<ViewId> keyframes_;
  World known_;
  FixAlignment result_;
  std::vector<Eigen::Vector3d> centres_;
  std::vector<Eigen::Vector3d> fixes_;
  Eigen::Vector3d middle_ = Eigen::Vector3d::Zero();
  // Sums of the cameras' directions.
  Eigen::Vector3d top_ = Eigen::Vector3d::Zero();
  Eigen::Vector3d back_ = Eigen::Vector3d::Zero();
};

}  // namespace

void SetOrientationSigmas(Eigen::Matrix3d covariance, World& world) {
  world.heading_sigma = std::sqrt(covariance(2, 2));
  covariance.row(2).setZero();
  covariance.col(2).setZero();
  world.up_sigma = WorstSigma(covariance);
}

FixAlignment AlignToFixes(const Map& map, int submap, const World& known) {
  return FixFit(map, submap, known).Solve();
}

}  // namespace ekfsfm
