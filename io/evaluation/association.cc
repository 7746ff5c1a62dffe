#include "io/evaluation/association.h"

#include <algorithm>
#include <map>

namespace ekfsfm {
namespace {

using Pairs = std::vector<std::pair<size_t, size_t>>;

// Without folders or the suffix, which converting the images would change.
std::optional<std::string> StemOf(const StampedPose& pose) {
  if (pose.name.empty()) return std::nullopt;
  const std::string file = pose.name.substr(pose.name.find_last_of("/\\") + 1);
  return file.substr(0, file.rfind('.'));
}

template <typename KeyOf>
Pairs PairEqual(const Trajectory& estimate, const Trajectory& truth, const KeyOf& key_of) {
  std::map<decltype(key_of(StampedPose{})), size_t> positions;
  for (size_t i = 0; i < truth.size(); ++i) {
    if (key_of(truth[i])) positions.emplace(key_of(truth[i]), i);
  }
  Pairs pairs;
  for (size_t i = 0; i < estimate.size(); ++i) {
    if (const auto found = positions.find(key_of(estimate[i])); found != positions.end())
      pairs.emplace_back(i, found->second);
  }
  return pairs;
}

// Each pose of `sparse` with the nearest in time of `dense`.
Pairs PairNearest(const Trajectory& sparse, const Trajectory& dense, double max_difference) {
  std::map<double, size_t> positions;
  for (size_t i = 0; i < dense.size(); ++i) {
    if (const auto& time = dense[i].time) positions.emplace(*time, i);
  }
  Pairs pairs;
  for (size_t i = 0; i < sparse.size() && !positions.empty(); ++i) {
    const auto& time = sparse[i].time;
    if (!time) continue;
    auto nearest = positions.lower_bound(*time);
    if (nearest == positions.end() ||
        (nearest != positions.begin() &&
         *time - std::prev(nearest)->first <= nearest->first - *time)) {
      --nearest;
    }
    if (std::abs(nearest->first - *time) <= max_difference) pairs.emplace_back(i, nearest->second);
  }
  return pairs;
}

}  // namespace

Association Associate(const Trajectory& estimate, const Trajectory& truth,
                      double max_time_difference) {
  if (Pairs pairs = PairEqual(estimate, truth, StemOf); !pairs.empty())
    return {std::move(pairs), "name"};
  const auto has_times = [](const Trajectory& poses) { return !poses.empty() && poses[0].time; };
  if (!has_times(estimate) || !has_times(truth)) {
    const auto has_names = [](const Trajectory& poses) {
      return !poses.empty() && !poses[0].name.empty();
    };
    // Two sets of names with nothing in common are two sequences, unless times say otherwise.
    if (has_names(estimate) && has_names(truth) && !has_times(estimate) && !has_times(truth))
      return {{}, "name"};
    return {PairEqual(estimate, truth, [](const StampedPose& pose) { return pose.index; }),
            "index"};
  }
  if (estimate.size() <= truth.size())
    return {PairNearest(estimate, truth, max_time_difference), "time"};
  Pairs pairs = PairNearest(truth, estimate, max_time_difference);
  for (auto& [one, other] : pairs) std::swap(one, other);
  return {std::move(pairs), "time"};
}

}  // namespace ekfsfm
