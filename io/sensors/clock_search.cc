#include "io/sensors/clock_search.h"

#include "io/sensors/path_fit.h"
#include "pose/rotation.h"

namespace ekfsfm {
namespace {

// Costs are negative logarithms of likelihoods. A rival that costs this much more is ruled out.
constexpr double kClearLead = 4;

struct OffsetTrial {
  double ahead = 0;
  // How much better the path explains the fixes than a steady straight line does, which would fit
  // anywhere.
  double likeness = 0;
  // With all that speaks for and against it, but for the camera's clock.
  double cost = 0;
};

// The RMS distance over the ground from the best steady straight line.
double DistanceFromALine(std::span<const Fix> fixes) {
  const auto count = static_cast<double>(fixes.size());
  const auto values_of = [&](const Fix& fix) {
    return Eigen::Vector3d(fix.position.x(), fix.position.y(),
                           fix.time.value_or(0) - fixes[0].time.value_or(0));
  };
  Eigen::Vector3d mean = Eigen::Vector3d::Zero();
  for (const Fix& fix : fixes) mean += values_of(fix) / count;
  Eigen::Matrix3d moments = Eigen::Matrix3d::Zero();
  for (const Fix& fix : fixes)
    moments += (values_of(fix) - mean) * (values_of(fix) - mean).transpose() / count;
  const double explained =
      moments(2, 2) > 0 ? moments.col(2).head<2>().squaredNorm() / moments(2, 2) : 0;
  return std::sqrt(std::max(0.0, moments(0, 0) + moments(1, 1) - explained));
}

OffsetTrial TryOffset(std::span<const DatedCentre> path, const GpsTrack& track, double ahead) {
  // A smooth shape may be matched by chance, so its likeness alone overrules no clock.
  constexpr double kMaxReward = 8;
  constexpr size_t kMinFixes = 5;
  std::vector<Eigen::Vector3d> centres;
  std::vector<Fix> fixes;
  for (const DatedCentre& frame : path) {
    const std::optional<Fix> fix = track.At(frame.date - ahead);
    if (!fix) continue;
    centres.push_back(frame.centre);
    fixes.push_back(*fix);
  }
  const double share = static_cast<double>(fixes.size()) / static_cast<double>(path.size());
  OffsetTrial trial{.ahead = ahead, .cost = kSurpriseOfNoFixes * (1 - share)};
  if (fixes.size() < kMinFixes) return trial;
  const PathFit fit = PathFit::Of(centres, fixes);
  // The similarity takes up four over the ground.
  const double freedom = std::max(2.0, 2 * fit.independent_fixes - 4);
  const double floor = fit.tolerance / 10;
  trial.likeness = std::max(0.0, freedom * std::log(std::hypot(DistanceFromALine(fixes), floor) /
                                                    std::hypot(fit.residual, floor)));
  trial.cost += freedom / 2 * std::log(std::max(1.0, Square(fit.residual / fit.tolerance))) -
                std::min(trial.likeness, kMaxReward);
  // Any path fits a receiver that stands still.
  if (fit.spread < 2 * fit.tolerance) trial.cost += kClearLead;
  return trial;
}

double SurpriseOf(double ahead, const CameraClock& clock) {
  // Clocks are seconds off as a rule, and now and then by any amount.
  constexpr double kUsualError = 3;
  constexpr double kOfAnyAmount = 14;
  constexpr double kFarSeconds = 3600;
  double least = kOfAnyAmount;
  for (const CameraClock::Meaning& meaning : clock.meanings) {
    const double error = std::abs(ahead - meaning.ahead);
    if (error < kFarSeconds)
      least = std::min(least, meaning.surprise + std::log1p(Square(error / kUsualError)));
  }
  return least;
}

// All that put the middle of the path in the track, within a day and a bit.
std::vector<OffsetTrial> TryOffsets(std::span<const DatedCentre> path, const GpsTrack& track,
                                    double step) {
  constexpr double kMaxSeconds = 26 * 3600;
  const double middle = path[path.size() / 2].date;
  const double first = std::max(-kMaxSeconds, middle - track.fixes.back().time.value_or(0));
  const double last = std::min(kMaxSeconds, middle - track.fixes.front().time.value_or(0));
  std::vector<OffsetTrial> trials;
  for (int i = 0; first + i * step <= last; ++i) {
    if (track.At(middle - first - i * step))
      trials.push_back(TryOffset(path, track, first + i * step));
  }
  return trials;
}

std::optional<double> OffsetByShape(std::span<const DatedCentre> path, const GpsTrack& track,
                                    const CameraClock& clock) {
  const double duration = path.back().date - path.front().date;
  // Offsets that differ by less are one answer.
  const double reach = std::max(5.0, duration / 20);
  const double step = std::clamp(duration / 100, 0.25, 2.0);
  std::vector<OffsetTrial> trials = TryOffsets(path, track, step);
  if (trials.empty()) return std::nullopt;
  for (OffsetTrial& trial : trials) trial.cost += SurpriseOf(trial.ahead, clock);
  const double least = std::ranges::min(trials, {}, &OffsetTrial::cost).cost;
  std::erase_if(trials,
                [&](const OffsetTrial& trial) { return trial.cost > least + 2 * kClearLead; });
  OffsetTrial best = std::ranges::max(trials, {}, [&](const OffsetTrial& trial) {
    return trial.cost < least + kClearLead / 2 ? trial.likeness : -1;
  });
  const bool is_alone = std::ranges::none_of(trials, [&](const OffsetTrial& rival) {
    return std::abs(rival.ahead - best.ahead) > reach &&
           rival.likeness > best.likeness - kClearLead;
  });
  if (!is_alone || best.likeness < 2 * kClearLead) return std::nullopt;
  constexpr int kFinerSteps = 20;
  const double coarse = best.ahead;
  for (int i = -kFinerSteps; i <= kFinerSteps; ++i) {
    const OffsetTrial finer = TryOffset(path, track, coarse + i * step / kFinerSteps);
    if (finer.likeness > best.likeness) best = finer;
  }
  return best.ahead;
}

}  // namespace

ClockOffset SearchClockOffset(std::vector<DatedCentre> path, GpsTrack track,
                              const CameraClock& clock) {
  constexpr size_t kMaxCentres = 60;
  ClockOffset offset{clock.likeliest.ahead, clock.likeliest};
  std::erase_if(track.fixes, [](const Fix& fix) { return fix.is_stray; });
  if (path.empty() || track.fixes.empty()) return offset;
  std::ranges::stable_sort(path, {}, &DatedCentre::date);
  std::vector<DatedCentre> some;
  for (size_t i = 0; i < path.size(); i += path.size() / kMaxCentres + 1) some.push_back(path[i]);
  if (const std::optional<double> ahead = OffsetByShape(some, track, clock)) return {*ahead};
  // It may still rule meanings out.
  double least = clock.likeliest.surprise + TryOffset(some, track, offset.ahead).cost;
  for (const CameraClock::Meaning& meaning : clock.meanings) {
    const double cost = meaning.surprise + TryOffset(some, track, meaning.ahead).cost;
    if (!(cost < least) || !track.At(some[some.size() / 2].date - meaning.ahead)) continue;
    least = cost;
    offset = {meaning.ahead, meaning};
  }
  return offset;
}

}  // namespace ekfsfm
