#include "sfm/backend/control/control_alignment.h"

#include <algorithm>
#include <array>
#include <cmath>
#include <optional>
#include <random>
#include <span>
#include <vector>

#include "pose/align_points.h"

namespace ekfsfm {
namespace {

constexpr double kMinWidthOverLength = 0.01;

struct MajorityFit {
  Similarity3 to_from = {};
  // Three points and half of the others are within this distance.
  double reach = HUGE_VAL;
};

MajorityFit FitMajority(std::span<const Eigen::Vector3d> from,
                        std::span<const Eigen::Vector3d> to) {
  constexpr int kTriples = 200;
  MajorityFit best;
  const auto consider = [&](const Similarity3& candidate) {
    std::vector<double> distances(from.size());
    for (size_t i = 0; i < from.size(); ++i) distances[i] = (candidate * from[i] - to[i]).norm();
    std::ranges::sort(distances);
    const double reach = distances[(from.size() + 1) / 2];
    if (candidate.scale > 0 && reach < best.reach) best = {candidate, reach};
  };
  consider(AlignPoints(from, to, Scale::kFree));
  std::mt19937 random(0);  // NOLINT(cert-msc32-c, cert-msc51-cpp): results must repeat.
  for (int trial = 0; trial < kTriples; ++trial) {
    const std::array<size_t, 3> at = {random() % from.size(), random() % from.size(),
                                      random() % from.size()};
    const std::array triple = {to[at[0]], to[at[1]], to[at[2]]};
    if (!FaultOfLayout(triple))
      consider(
          AlignPoints(std::array{from[at[0]], from[at[1]], from[at[2]]}, triple, Scale::kFree));
  }
  return best;
}

}  // namespace

std::optional<ControlFault> FaultOfLayout(std::span<const Eigen::Vector3d> surveyed) {
  if (surveyed.size() < 3) return ControlFault::kTooFew;
  const Eigen::Vector3d sizes = Spread(surveyed).sizes;
  if (!(sizes[1] > kMinWidthOverLength * sizes[2])) return ControlFault::kCollinear;
  return std::nullopt;
}

ControlAlignment AlignToControl(std::span<const Eigen::Vector3d> found,
                                std::span<const Eigen::Vector3d> surveyed,
                                const Eigen::Vector3d& ahead) {
  constexpr double kMaxShareOfSpread = 0.25;
  if (found.size() < 3) return {ControlFault::kTooFew};
  // One surveyed point that is far off would make the rest look like a line.
  if (FaultOfLayout(found) && FaultOfLayout(surveyed)) return {ControlFault::kCollinear};
  const MajorityFit fit = FitMajority(found, surveyed);
  std::vector<Eigen::Vector3d> swapped(surveyed.begin(), surveyed.end());
  for (Eigen::Vector3d& point : swapped) std::swap(point.x(), point.y());
  const MajorityFit mirrored = FitMajority(found, swapped);
  const Eigen::Vector3d sizes = fit.to_from.scale * Spread(found).sizes;
  const double tolerance = 3 * std::min(fit.reach, mirrored.reach) + kMinWidthOverLength * sizes[1];
  int lead_of_mirrored = 0;
  for (size_t i = 0; i < found.size(); ++i) {
    lead_of_mirrored += (mirrored.to_from * found[i] - swapped[i]).norm() < tolerance ? 1 : 0;
    lead_of_mirrored -= (fit.to_from * found[i] - surveyed[i]).norm() < tolerance ? 1 : 0;
  }
  // Level points fit their mirror image about as well, but from below.
  const bool is_from_below = (fit.to_from.rotation * ahead).z() > 0.5;
  if (lead_of_mirrored >= (is_from_below ? -1 : 2)) return {ControlFault::kMirrored};
  if (!(fit.reach < kMaxShareOfSpread * sizes.norm())) return {ControlFault::kDisagree};
  return {std::nullopt, fit.to_from};
}

World WorldOfControl(std::span<const Eigen::Vector3d> surveyed, double sigma) {
  const Eigen::Vector3d sizes =
      std::sqrt(static_cast<double>(surveyed.size())) * Spread(surveyed).sizes;
  return {
      true, true, true, sigma / sizes.norm(), sigma / sizes.head<2>().norm(), sigma / sizes.norm()};
}

}  // namespace ekfsfm
