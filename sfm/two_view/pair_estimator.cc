#include "sfm/two_view/pair_estimator.h"

#include <Eigen/LU>
#include <random>

#include "pose/statistics.h"
#include "sfm/two_view/five_point.h"
#include "sfm/two_view/rigid_motions.h"

namespace ekfsfm {
namespace {

// RANSAC scores on so many.
constexpr size_t kScoredMatches = 120;

std::vector<BearingPair> EveryFew(std::span<const BearingPair> matches) {
  std::vector<BearingPair> some(std::min(matches.size(), kScoredMatches));
  for (size_t i = 0; i < some.size(); ++i) some[i] = matches[i * matches.size() / some.size()];
  return some;
}

std::vector<BearingPair> InliersOf(const Rigid3& pose, std::span<const BearingPair> matches) {
  const EpipolarTest test(pose);
  std::vector<BearingPair> inliers;
  std::ranges::copy_if(matches, std::back_inserter(inliers),
                       [&](const BearingPair& match) { return Explained(test.Error(match)) > 0; });
  return inliers;
}

// Of the four poses that an essential matrix allows, one that has these points in front.
std::optional<Rigid3> PoseWithAllInFront(const Eigen::Matrix3d& essential,
                                         std::span<const BearingPair> sample) {
  // Horn's: with |t| = 1, cofactors(E) = t t' R, and R = cofactors(E) -+ [t] E.
  const Eigen::Matrix3d scaled = std::numbers::sqrt2 * essential;
  Eigen::Matrix3d cofactors;
  for (int i = 0; i < 3; ++i)
    cofactors.col(i) = scaled.col((i + 1) % 3).cross(scaled.col((i + 2) % 3));
  Eigen::Index longest = 0;
  cofactors.colwise().squaredNorm().maxCoeff(&longest);
  const Eigen::Vector3d direction = cofactors.col(longest).normalized();
  for (const double twist : {1.0, -1.0}) {
    const Eigen::Quaterniond rotation(
        Eigen::Matrix3d(cofactors + twist * Skew(direction) * scaled));
    for (const double way : {1.0, -1.0}) {
      const Rigid3 pose{rotation.normalized(), way * direction};
      const EpipolarTest test(pose);
      if (std::ranges::all_of(sample,
                              [&](const auto& one) { return Explained(test.Error(one)) > 0; }))
        return pose;
    }
  }
  return std::nullopt;
}

// The plane n' X = 1 that most inliers lie near, in the first camera's frame.
Eigen::Vector3d FitPlane(const Rigid3& pose, std::span<const BearingPair> inliers) {
  Eigen::Vector3d plane = Eigen::Vector3d::Zero();
  std::vector<double> errors(inliers.size(), 0);
  constexpr int kRounds = 5;
  for (int round = 0; round < kRounds; ++round) {
    const double typical = Median(errors) + 1e-18;
    Eigen::Matrix3d normal = 1e-12 * Eigen::Matrix3d::Identity();
    Eigen::Vector3d right = Eigen::Vector3d::Zero();
    // second x (R first + t n' first) = 0.
    const auto turned = [&](const BearingPair& match) {
      return match.second.ray.cross(pose.rotation * match.first.ray);
    };
    for (size_t i = 0; i < inliers.size(); ++i) {
      const Eigen::Vector3d& ray = inliers[i].first.ray;
      const Eigen::Vector3d shifted = inliers[i].second.ray.cross(pose.translation);
      const double weight = 1 / (1 + errors[i] / typical);
      normal += weight * shifted.squaredNorm() * ray * ray.transpose();
      right -= weight * shifted.dot(turned(inliers[i])) * ray;
    }
    plane = normal.inverse() * right;
    for (size_t i = 0; i < inliers.size(); ++i) {
      const auto& [first, second] = inliers[i];
      errors[i] = (turned(inliers[i]) + plane.dot(first.ray) * second.ray.cross(pose.translation))
                      .squaredNorm();
    }
  }
  return plane;
}

// The other pose under which a plane has the same homography H = R (I + s n'). Since
// H' H = I + n m' + m n' with m = s + |s|^2 n / 2, its plane is m.
Rigid3 TwinOf(const Rigid3& pose, const Eigen::Vector3d& plane) {
  const Eigen::Vector3d shift = pose.rotation.conjugate() * pose.translation;
  const Eigen::Vector3d other_plane = shift + plane / 2;
  const Eigen::Vector3d other_shift =
      plane - plane.squaredNorm() / other_plane.squaredNorm() * other_plane / 2;
  const Eigen::Matrix3d identity = Eigen::Matrix3d::Identity();
  const Eigen::Matrix3d turn = (identity + shift * plane.transpose()) *
                               (identity + other_shift * other_plane.transpose()).inverse();
  const Eigen::Quaterniond rotation = (pose.rotation * Eigen::Quaterniond(turn)).normalized();
  return {rotation, rotation * other_shift};
}

// Under a plane at infinity, this is the rotation alone.
int CountOnPlane(const Rigid3& pose, const Eigen::Vector3d& plane,
                 std::span<const BearingPair> inliers) {
  const Eigen::Vector3d shift = pose.rotation.conjugate() * pose.translation;
  const EpipolarTest test(pose);
  return static_cast<int>(std::ranges::count_if(inliers, [&](BearingPair match) {
    match.first.ray = (match.first.ray + plane.dot(match.first.ray) * shift).normalized();
    return Explained(test.ErrorAtInfinity(match)) > 0;
  }));
}

int IterationsFor(size_t inliers, size_t matches, int sample_size) {
  constexpr double kLogOfRisk = -5.3;
  const double chance = std::pow(1.0 * inliers / matches, sample_size);
  return static_cast<int>(std::min(1e6, kLogOfRisk / std::log1p(-std::max(chance, 1e-9))));
}

}  // namespace

PairFit FitRelativePose(std::span<const BearingPair> matches, std::span<const Rigid3> hints,
                        int max_iterations, std::uint32_t seed) {
  constexpr int kSampleSize = 5;
  std::vector<BearingPair> some = EveryFew(matches);
  PairFit best;
  if (some.size() < kSampleSize) return best;
  double best_rough = 0;
  int iterations = max_iterations;
  const auto offer = [&](const Rigid3& pose) {
    const PairFit fit = RefineRelativePose(pose, some);
    if (!(fit.explained > best.explained)) return;
    best = fit;
    const size_t inliers = InliersOf(best.second_from_first, some).size();
    iterations = std::min(max_iterations, IterationsFor(inliers, some.size(), kSampleSize));
  };
  std::ranges::for_each(hints, offer);
  std::mt19937 random(seed);
  // Five inliers that are close together give a poor pose, so a few more are drawn in any case.
  const int spare = hints.empty() ? 30 : 0;
  // The best sample often leads to the twin of the best pose, so all that come near it are refined.
  constexpr double kNear = 0.7;
  for (int iteration = 0; iteration < iterations + spare; ++iteration) {
    FiveRays first;
    FiveRays second;
    for (int i = 0; i < kSampleSize; ++i) {
      std::swap(some[i], some[i + random() % (some.size() - i)]);
      first.col(i) = some[i].first.ray;
      second.col(i) = some[i].second.ray;
    }
    for (const Eigen::Matrix3d& essential : SolveFivePoints(first, second)) {
      const std::optional<Rigid3> pose =
          PoseWithAllInFront(essential, std::span(some).first(kSampleSize));
      const double rough = pose ? SumExplained(*pose, some) : 0;
      if (!pose || rough <= kNear * best_rough) continue;
      best_rough = std::max(best_rough, rough);
      offer(*pose);
    }
  }
  // Five points say nothing of a camera that has not moved at all.
  if (best.explained == 0) offer({});
  return matches.size() > some.size() ? RefineRelativePose(best.second_from_first, matches) : best;
}

void VerifyPair(std::span<const BearingPair> all, std::span<const Rigid3> hints,
                const VerificationOptions& options, std::uint32_t seed, ViewPair& pair) {
  TwoViewGeometry& geometry = pair.geometry = {};
  if (std::ssize(all) < options.min_inliers) return;
  auto [best, kinds] = FindSceneMotion(all, hints, options.max_iterations, seed);
  std::vector<BearingPair> bearings;
  for (size_t i = 0; i < all.size(); ++i) {
    if (kinds[i] == FeatureKind::kScene) bearings.push_back(all[i]);
  }
  const size_t needed =
      std::max<size_t>(options.min_inliers, ShareOf(bearings.size(), options.min_inlier_share));
  std::vector<BearingPair> inliers = InliersOf(best.second_from_first, bearings);
  if (inliers.size() < needed) return;

  const Rigid3 pose = best.second_from_first;
  const Eigen::Vector3d plane = FitPlane(pose, inliers);
  const auto holds_nearly_all = [&](const Rigid3& some_pose, const Eigen::Vector3d& some_plane) {
    return CountOnPlane(some_pose, some_plane, inliers) >=
           options.nearly_all * static_cast<double>(inliers.size());
  };
  geometry.model = holds_nearly_all(TurnOf(inliers), Eigen::Vector3d::Zero()) ? PairModel::kRotation
                   : holds_nearly_all(pose, plane)                            ? PairModel::kPlane
                                                                              : PairModel::kGeneral;
  PairFit twin = RefineRelativePose(TwinOf(pose, plane), bearings);
  if (twin.explained > best.explained) std::swap(twin, best);
  geometry.second_from_first = best.second_from_first;
  geometry.covariance = CovarianceOfRelativePose(best.second_from_first, bearings);
  if (twin.explained > options.share_of_twin * best.explained &&
      Square(twin.second_from_first.rotation.angularDistance(best.second_from_first.rotation)) >
          geometry.covariance.diagonal().tail<3>().sum())
    geometry.twin = twin.second_from_first;

  const EpipolarTest test(best.second_from_first);
  std::array<std::vector<Match>, 2> parts;
  for (size_t i = 0; i < all.size(); ++i)
    parts[kinds[i] == FeatureKind::kScene && Explained(test.Error(all[i])) > 0 ? 0 : 1].push_back(
        pair.matches[i]);
  geometry.inliers = static_cast<int>(parts[0].size());
  std::ranges::copy(parts[1], std::ranges::copy(parts[0], pair.matches.begin()).out);
}

}  // namespace ekfsfm
