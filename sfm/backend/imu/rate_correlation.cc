#include "sfm/backend/imu/rate_correlation.h"

#include <Eigen/Eigenvalues>

#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// The integral of the gyroscope, for mean rates over any time.
class RateIntegral {
 public:
  RateIntegral(const ImuLog& log, double from, double to) {
    const std::deque<ImuSample>& all = log.Samples();
    auto sample = std::partition_point(all.begin(), all.end(),
                                       [&](const ImuSample& one) { return one.time < from; });
    if (sample != all.begin()) --sample;
    for (; sample != all.end() && (times_.empty() || times_.back() < to); ++sample) {
      const double dt = times_.empty() ? 0 : sample->time - times_.back();
      sums_.push_back(times_.empty()
                          ? Eigen::Vector3d::Zero()
                          : Eigen::Vector3d(sums_.back() +
                                            dt * (sample->gyroscope + sample[-1].gyroscope) / 2));
      gaps_.push_back(times_.empty() ? 0 : gaps_.back() + (dt > ImuLog::kMaxGap ? 1 : 0));
      times_.push_back(sample->time);
    }
  }

  [[nodiscard]] std::optional<Eigen::Vector3d> MeanRate(double from, double to) const {
    if (times_.empty() || from < times_.front() || to >= times_.back()) return std::nullopt;
    const size_t first = Before(from);
    const size_t last = Before(to);
    if (gaps_[last + 1] != gaps_[first]) return std::nullopt;
    return (SumAt(to, last) - SumAt(from, first)) / (to - from);
  }

 private:
  [[nodiscard]] size_t Before(double time) const {
    return std::ranges::upper_bound(times_, time) - times_.begin() - 1;
  }
  [[nodiscard]] Eigen::Vector3d SumAt(double time, size_t i) const {
    return sums_[i] + (time - times_[i]) / (times_[i + 1] - times_[i]) * (sums_[i + 1] - sums_[i]);
  }

  std::vector<double> times_;
  std::vector<Eigen::Vector3d> sums_;
  // How many lie before each sample.
  std::vector<int> gaps_;
};

struct SeenRate {
  double from = 0;
  double to = 0;
  Eigen::Vector3d rate;
};

// Pairs of rates: the images' above the gyroscope's.
using RatePairs = Eigen::Matrix<double, 6, Eigen::Dynamic>;

RatePairs PairsAt(std::span<const SeenRate> seen, const RateIntegral& gyroscope, double offset) {
  RatePairs pairs(6, seen.size());
  Eigen::Index count = 0;
  for (const SeenRate& one : seen) {
    if (const auto rate = gyroscope.MeanRate(one.from + offset, one.to + offset))
      pairs.col(count++) << one.rate, *rate;
  }
  pairs.conservativeResize(6, count);
  if (count > 0) pairs.colwise() -= pairs.rowwise().mean().eval();
  return pairs;
}

Eigen::Matrix3d CrossOf(const RatePairs& pairs) {
  return pairs.topRows<3>().lazyProduct(pairs.bottomRows<3>().transpose()) /
         std::max(1e-30, pairs.topRows<3>().norm() * pairs.bottomRows<3>().norm());
}

// Ascending.
Eigen::Vector3d SingularValuesOf(const Eigen::Matrix3d& matrix) {
  Eigen::SelfAdjointEigenSolver<Eigen::Matrix3d> solver;
  return solver.computeDirect(matrix.transpose() * matrix, Eigen::EigenvaluesOnly)
      .eigenvalues()
      .cwiseAbs()
      .cwiseSqrt();
}

double GainOf(const RatePairs& pairs) {
  return pairs.bottomRows<3>().norm() / std::max(1e-30, pairs.topRows<3>().norm());
}

}  // namespace

std::vector<SeenTurn> TurnsOf(const CameraTrack& track) {
  constexpr double kMaxSeconds = 2;
  std::vector<SeenTurn> turns;
  for (size_t i = 1; i < track.size(); ++i) {
    const TrackNode& first = track[i - 1];
    const TrackNode& second = track[i];
    if (first.submap == second.submap && second.time - first.time <= kMaxSeconds)
      turns.push_back(
          {first.time, second.time, first.world_from_cam.conjugate() * second.world_from_cam});
  }
  return turns;
}

RateCorrelation CorrelateRates(std::span<const SeenTurn> turns, const ImuLog& log, double around,
                               double reach) {
  // In seconds: well within a period of a hand's shake.
  constexpr double kStep = 0.01;
  constexpr size_t kMaxTurns = 400;
  constexpr Eigen::Index kMinPairs = 6;
  RateCorrelation best{.time_offset = around};
  if (turns.empty()) return best;
  std::vector<SeenRate> seen;
  for (size_t i = 0; i < turns.size(); ++i) {
    // In pairs, so that changes from turn to turn still show.
    if (i / 2 % (turns.size() / kMaxTurns + 1) != 0) continue;
    seen.push_back(
        {turns[i].from, turns[i].to, LogRotation(turns[i].first_from_second) / turns[i].Seconds()});
  }
  const RateIntegral gyroscope(log, turns.front().from + around - reach,
                               turns.back().to + around + reach);
  const auto steps = static_cast<int>(std::lround(reach / kStep));
  double best_evidence = 0;
  for (int step = -steps; step <= steps; ++step) {
    const RatePairs pairs = PairsAt(seen, gyroscope, around + step * kStep);
    if (pairs.cols() < kMinPairs) continue;
    const double strength = SingularValuesOf(CrossOf(pairs)).sum();
    // A short overlap fits by chance.
    const double evidence =
        -static_cast<double>(pairs.cols() - 4) * std::log(std::max(1e-6, 1 - Square(strength)));
    if (evidence <= best_evidence) continue;
    best_evidence = evidence;
    best = {around + step * kStep, strength};
  }
  if (best.strength == 0) return best;

  const RatePairs pairs = PairsAt(seen, gyroscope, best.time_offset);
  const Eigen::Matrix3d cross = CrossOf(pairs);
  best.cam_from_imu = NearestRotation(cross);
  // What the best rotation loses against the best mirror must be more than the noise.
  best.is_mirrored = cross.determinant() < 0 && 2 * SingularValuesOf(cross)[0] > 1 - best.strength;
  best.gain = GainOf(pairs);
  best.gain_of_changes =
      GainOf(pairs.rightCols(pairs.cols() - 1) - pairs.leftCols(pairs.cols() - 1));
  return best;
}

}  // namespace ekfsfm
