#include "sfm/backend/gps/flights.h"

#include "pose/statistics.h"

namespace ekfsfm {

Flights::Flights(std::span<const Fix> fixes) {
  // A pause lasts as long as a change of battery, in seconds, and many of the usual intervals.
  constexpr double kMinPause = 60;
  constexpr double kMinIntervals = 10;
  // An offset's sigma over the stated one, so that RTK keeps its hold.
  constexpr double kSigmas = 3;
  std::vector<double> times;
  std::vector<double> sigmas;
  for (const Fix& fix : fixes) {
    if (!fix.time) continue;
    times.push_back(*fix.time);
    sigmas.push_back(fix.vertical_sigma);
  }
  if (times.size() < 2) return;
  std::ranges::sort(times);
  std::vector<double> intervals(times.size() - 1);
  for (size_t i = 0; i < intervals.size(); ++i) intervals[i] = times[i + 1] - times[i];
  const double pause = std::max(kMinPause, kMinIntervals * Median(intervals));
  for (size_t i = 0; i < intervals.size(); ++i) {
    if (intervals[i] > pause) pauses_.push_back(times[i] + intervals[i] / 2);
  }
  if (!pauses_.empty()) offsets.setZero(std::ssize(pauses_) + 1);
  sigma_ = kSigmas * Median(sigmas);
}

std::optional<int> Flights::Of(const Fix& fix) const {
  if (pauses_.empty() || !fix.time) return std::nullopt;
  return static_cast<int>(std::ranges::upper_bound(pauses_, *fix.time) - pauses_.begin());
}

Eigen::Vector3d Flights::Corrected(const Fix& fix) const {
  const std::optional<int> flight = Of(fix);
  return fix.position - shift - Eigen::Vector3d(0, 0, flight ? offsets[*flight] : 0);
}

Term Flights::ErrorOf(const Eigen::Vector3d& position, const Fix& fix, int first,
                      const Eigen::VectorXd& values) const {
  const std::optional<int> flight = Of(fix);
  Term term(Eigen::Vector3d(position - fix.position +
                            Eigen::Vector3d(0, 0, flight ? values[*flight] : 0)));
  if (flight) term.By(first + *flight, Eigen::Vector3d(0, 0, 1));
  return term;
}

void Flights::AddPriors(int first, const Eigen::VectorXd& values, std::vector<Term>& terms) const {
  for (int flight = 0; flight < offsets.size(); ++flight)
    terms.emplace_back(values[flight]).By(first + flight, 1).Divide(sigma_);
}

}  // namespace ekfsfm
