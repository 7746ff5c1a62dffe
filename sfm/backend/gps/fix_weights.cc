#include "sfm/backend/gps/fix_weights.h"

#include "pose/rotation.h"
#include "pose/statistics.h"

namespace ekfsfm {

FixWeights::FixWeights(const Map& map, std::span<const ViewId> views) {
  // In seconds. A receiver's filter remembers at least this long.
  constexpr double kMemory = 5;
  std::vector<double> times;
  for (int i = 0; i < std::ssize(views); ++i) {
    const std::optional<Fix>& fix = map.FrameOf(views[i]).fix;
    if (!fix) continue;
    entries_.push_back({i, *fix});
    if (fix->time) times.push_back(*fix->time);
  }
  std::vector<Fix> fixes(entries_.size());
  std::ranges::transform(entries_, fixes.begin(), &Entry::fix);
  flights_ = Flights(fixes);
  std::ranges::sort(times);
  for (Entry& entry : entries_) {
    if (const std::optional<double> time = entry.fix.time) {
      entry.share /= static_cast<double>(std::ranges::upper_bound(times, *time + kMemory / 2) -
                                         std::ranges::lower_bound(times, *time - kMemory / 2));
    }
  }
}

Eigen::Vector3d FixWeights::SigmasOf(const Fix& fix) const {
  const double horizontal = fix.horizontal_sigma * std::sqrt(levels_[0]);
  return {horizontal, horizontal, fix.vertical_sigma * std::sqrt(levels_[1])};
}

void FixWeights::Apply(const Entry& entry, Term& term) const {
  term.DivideEach(SigmasOf(entry.fix)).Robustify(kLossScale).Weigh(entry.share);
}

void FixWeights::Learn(std::span<const Eigen::Vector3d> errors) {
  // The stated variances count as so many residuals. The similarity uses up about as many: four
  // horizontal ones, and three vertical, with one more for each further flight.
  const Eigen::Array2d stated(2, 1);
  Eigen::Array2d sums = stated;
  Eigen::Array2d counts(-4, -2 - std::max<double>(1, static_cast<double>(flights_.offsets.size())));
  for (size_t i = 0; i < entries_.size(); ++i) {
    const Entry& entry = entries_[i];
    const Eigen::Vector3d error = errors[i].cwiseQuotient(SigmasOf(entry.fix));
    const double weight = entry.share / (1 + Square(error.squaredNorm() / Square(kLossScale)));
    sums +=
        weight * levels_.array() * Eigen::Array2d(error.head<2>().squaredNorm(), Square(error.z()));
    counts += weight * Eigen::Array2d(2, 1);
  }
  levels_ = sums / (counts.max(0) + stated);
}

bool FixWeights::Relearn(std::span<const Eigen::Vector3d> errors) {
  const Eigen::Vector2d before = levels_;
  Learn(errors);
  levels_ = levels_.cwiseMax(1).cwiseMin(before);
  return before.cwiseQuotient(levels_).maxCoeff() > 2;
}

void FixWeights::LearnShift(const Map& map, std::span<const ViewId> views) {
  for (int axis = 0; axis < 3; ++axis) {
    std::vector<double> errors;
    errors.reserve(entries_.size());
    for (const Entry& entry : entries_)
      errors.push_back(flights_.Corrected(entry.fix)[axis] -
                       map.CentreOf(views[entry.index])[axis]);
    flights_.shift[axis] += Median(errors);
  }
}

}  // namespace ekfsfm
