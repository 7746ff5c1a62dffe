#include "io/evaluation/time_pairing.h"

#include <algorithm>
#include <map>

#include "pose/statistics.h"

namespace ekfsfm {
namespace {

using PosesByTime = std::map<double, size_t>;

PosesByTime ByTime(const Trajectory& poses) {
  PosesByTime positions;
  for (size_t i = 0; i < poses.size(); ++i) {
    if (const auto& time = poses[i].time) positions.emplace(*time, i);
  }
  return positions;
}

PosesByTime::const_iterator NearestTo(double time, const PosesByTime& poses) {
  const auto after = poses.lower_bound(time);
  const bool is_before =
      after == poses.end() ||
      (after != poses.begin() && time - std::prev(after)->first <= after->first - time);
  return is_before ? std::prev(after) : after;
}

// A longer gap is a dropout, or too long for a moving camera to keep its course.
double LongestGapToBridge(const PosesByTime& truth) {
  constexpr double kMaxSeconds = 0.25;
  constexpr double kMaxUsualSteps = 1.5;
  if (truth.size() < 2) return 0;
  std::vector<double> steps;
  for (auto next = std::next(truth.begin()); next != truth.end(); ++next)
    steps.push_back(next->first - std::prev(next)->first);
  return std::min(kMaxSeconds, kMaxUsualSteps * Median(steps));
}

// Such truth is of the frames themselves, and what it lacks is not known.
bool IsStampedAtTheFrames(const std::vector<Partner>& partners, const Trajectory& estimate,
                          const Trajectory& truth) {
  const auto coinciding = std::ranges::count_if(partners, [&](const Partner& pair) {
    return std::abs(estimate[pair.estimate].time.value_or(0) - truth[pair.truth].time.value_or(0)) <
           1e-4;
  });
  return coinciding > 0.9 * static_cast<double>(std::min(estimate.size(), truth.size()));
}

}  // namespace

PosePairs PairNearestInTime(const Trajectory& one, const Trajectory& other) {
  const bool is_swapped = one.size() > other.size();
  const Trajectory& sparse = is_swapped ? other : one;
  const PosesByTime dense = ByTime(is_swapped ? one : other);
  PosePairs pairs;
  for (size_t i = 0; i < sparse.size() && !dense.empty(); ++i) {
    const auto& time = sparse[i].time;
    if (!time) continue;
    const auto& [nearest_time, nearest] = *NearestTo(*time, dense);
    if (std::abs(nearest_time - *time) <= kSameMomentSeconds)
      pairs.push_back(is_swapped ? std::pair(nearest, i) : std::pair(i, nearest));
  }
  return pairs;
}

std::vector<Partner> PartnersOf(const PosePairs& pairs, const Trajectory& truth) {
  std::vector<Partner> partners;
  for (const auto& [i, j] : pairs) partners.push_back({i, j, truth[j].cam_from_world});
  return partners;
}

std::vector<Partner> PartnersInTime(const Trajectory& estimate, const Trajectory& truth) {
  std::vector<Partner> partners = PartnersOf(PairNearestInTime(estimate, truth), truth);
  if (IsStampedAtTheFrames(partners, estimate, truth)) return partners;
  const PosesByTime samples = ByTime(truth);
  const double longest_gap = LongestGapToBridge(samples);
  for (const auto& [time, i] : ByTime(estimate)) {
    const auto after = samples.lower_bound(time);
    if (after == samples.begin() || after == samples.end()) continue;
    const auto before = std::prev(after);
    const auto nearest = NearestTo(time, samples);
    const double gap = after->first - before->first;
    if (std::abs(nearest->first - time) <= kSameMomentSeconds || gap > longest_gap) continue;
    const double share = (time - before->first) / gap;
    const Rigid3& from = truth[before->second].cam_from_world;
    const Rigid3& to = truth[after->second].cam_from_world;
    partners.push_back({i, nearest->second,
                        Rigid3::FromCentre(from.rotation.slerp(share, to.rotation),
                                           (1 - share) * from.Centre() + share * to.Centre())});
  }
  std::ranges::stable_sort(partners, [](const Partner& one, const Partner& other) {
    return one.estimate < other.estimate;
  });
  return partners;
}

}  // namespace ekfsfm
