#include "sfm/two_view/rigid_motions.h"

#include <glog/logging.h>

#include <random>

#include "sfm/two_view/pair_estimator.h"

namespace ekfsfm {
namespace {

template <typename Test>
std::vector<BearingPair> Where(std::span<const BearingPair> matches, const Test& holds_for_index) {
  std::vector<BearingPair> some;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (holds_for_index(i)) some.push_back(matches[i]);
  }
  return some;
}

// The matches by columns, since many turns are tried on them.
class TurnTest {
 public:
  explicit TurnTest(std::span<const BearingPair> matches)
      : first_(matches.size(), 3), second_(matches.size(), 3), weights_(matches.size()) {
    for (Eigen::Index i = 0; i < weights_.size(); ++i) {
      const auto& [first, second] = matches[i];
      first_.row(i) = first.ray.cast<float>();
      second_.row(i) = second.ray.cast<float>();
      weights_[i] = static_cast<float>(2 / (first.covariance.trace() + second.covariance.trace()));
    }
  }

  // Those that the turn fits, less twice those that it fits nearly.
  [[nodiscard]] int LeadOf(const Eigen::Matrix3f& turn) {
    const auto off = [&](int axis) {
      return (turn(axis, 0) * first_.col(0) + turn(axis, 1) * first_.col(1) +
              turn(axis, 2) * first_.col(2) - second_.col(axis))
          .square();
    };
    errors_ = weights_ * (off(0) + off(1) + off(2));
    constexpr auto kNear = static_cast<float>(Square(kMinDynamicError));
    int lead = 0;
    for (const float error : errors_) lead += (error < 1 ? 3 : 0) - (error < kNear ? 2 : 0);
    return lead;
  }

 private:
  Eigen::ArrayX3f first_;
  Eigen::ArrayX3f second_;
  Eigen::ArrayXf weights_;
  Eigen::ArrayXf errors_;
};

// Axes that two rays give, each counting alike.
Eigen::Matrix3d AxesOf(const Bearing& one, const Bearing& other) {
  const Eigen::Vector3d middle = (one.ray + other.ray).normalized();
  const Eigen::Vector3d across = (one.ray - other.ray).normalized();
  Eigen::Matrix3d axes;
  axes << middle, across, middle.cross(across);
  return axes;
}

// Once the rotation is known, two near points give the direction of travel.
Rigid3 WithStepOf(std::span<const BearingPair> near, const Eigen::Quaterniond& rotation) {
  const auto normal_of = [&](size_t i) -> Eigen::Vector3d {
    return (rotation * near[i].first.ray).cross(near[i].second.ray);
  };
  PairFit best{{rotation, Eigen::Vector3d::UnitX()}};
  for (size_t i = 0; i < std::min(near.size() / 2, 2 * kMatchesOfObject); ++i) {
    for (const double way : {1.0, -1.0}) {
      const Rigid3 pose{rotation,
                        way * normal_of(i).cross(normal_of(i + near.size() / 2)).normalized()};
      const double explained = SumExplained(pose, near);
      if (explained > best.explained) best = {pose, explained};
    }
  }
  return best.second_from_first;
}

}  // namespace

Rigid3 TurnOf(std::span<const BearingPair> matches) {
  Eigen::Matrix3d correlation = Eigen::Matrix3d::Zero();
  for (const BearingPair& match : matches)
    correlation += match.second.ray * match.first.ray.transpose() / match.first.covariance.trace();
  return {Eigen::Quaterniond(NearestRotation(correlation))};
}

StillPart::StillPart(std::span<const BearingPair> matches, std::uint32_t seed)
    : holds(matches.size(), false) {
  constexpr int kIterations = 100;
  std::mt19937 random(seed);
  TurnTest turns(matches);
  Rigid3 best;
  int best_lead = 0;
  for (int iteration = 0; iteration < kIterations && !matches.empty(); ++iteration) {
    const BearingPair& one = matches[random() % matches.size()];
    const BearingPair& other = matches[random() % matches.size()];
    const Eigen::Matrix3d rotation =
        AxesOf(one.second, other.second) * AxesOf(one.first, other.first).transpose();
    if (const int lead = turns.LeadOf(rotation.cast<float>()); lead > best_lead) {
      best.rotation = Eigen::Quaterniond(rotation).normalized();
      best_lead = lead;
    }
  }
  if (best_lead < static_cast<int>(kMatchesOfObject)) return;
  const EpipolarTest test(best);
  for (size_t i = 0; i < matches.size(); ++i)
    holds[i] = Explained(test.ErrorAtInfinity(matches[i])) > 0;
  size = std::ranges::count(holds, true);
  turn = LogRotation(best.rotation).norm();
}

bool StillPart::IsBackdropTo(const Rigid3& second_from_first) const {
  constexpr double kMinTurn = Radians(2);
  constexpr double kTimesAsFar = 2;
  return size > 0 && LogRotation(second_from_first.rotation).norm() > kMinTurn + kTimesAsFar * turn;
}

double SpreadOf(std::span<const BearingPair> matches) {
  Eigen::Vector3d sum = Eigen::Vector3d::Zero();
  for (const BearingPair& match : matches) sum += match.first.ray;
  return matches.empty() ? 0 : 1 - (sum / static_cast<double>(matches.size())).squaredNorm();
}

SceneMotion FindSceneMotion(std::span<const BearingPair> matches, std::span<const Rigid3> hints,
                            int max_iterations, std::uint32_t seed) {
  // So many are needed to overrule the others.
  constexpr double kMatchesOfScene = 30;
  constexpr double kTimesAsWide = 2;
  SceneMotion scene{{}, std::vector(matches.size(), FeatureKind::kScene)};
  const StillPart still(matches, seed);
  const std::vector<BearingPair> rest = Where(matches, [&](size_t i) { return !still.holds[i]; });
  if (still.size > 0 && static_cast<double>(rest.size()) > kMatchesOfScene) {
    scene.fit = FitRelativePose(rest, hints, max_iterations, seed);
    const Rigid3& pose = scene.fit.second_from_first;
    // Something small before far scenery hardly tells a turn from a shift.
    const double sigma = std::sqrt(CovarianceOfRelativePose(pose, rest).diagonal().tail<3>().sum());
    VLOG(2) << still.size << " of " << matches.size() << " matches turn by " << Degrees(still.turn)
            << " degrees, and " << scene.fit.explained << " by "
            << Degrees(LogRotation(pose.rotation).norm()) << " +- " << Degrees(sigma);
    if (scene.fit.explained > kMatchesOfScene && still.IsBackdropTo(pose) &&
        LogRotation(pose.rotation).norm() > still.turn + 2 * sigma) {
      for (size_t i = 0; i < matches.size(); ++i) {
        if (still.holds[i]) scene.kinds[i] = FeatureKind::kStaticOverlay;
      }
      return scene;
    }
  }

  scene.fit = FitRelativePose(matches, hints, max_iterations, seed);
  // Far points fit any direction of travel, and end that search before it has drawn near ones.
  if (2 * still.size > matches.size() && rest.size() >= kMatchesOfObject) {
    const Rigid3 turn = TurnOf(Where(matches, [&](size_t i) { return still.holds[i]; }));
    const Rigid3 pose = WithStepOf(rest, turn.rotation);
    // Refinement is blind to what lies behind, and may push the far points there.
    for (const PairFit& fit :
         {PairFit{pose, SumExplained(pose, matches)}, RefineRelativePose(pose, matches)}) {
      if (fit.explained > scene.fit.explained) scene.fit = fit;
    }
  }
  const auto fits = [](const PairFit& motion, std::span<const BearingPair> some) {
    return [test = EpipolarTest(motion.second_from_first), some](size_t i) {
      return test.Error(some[i]) < Square(kMinDynamicError);
    };
  };
  const auto fits_most = fits(scene.fit, matches);
  const std::vector<BearingPair> others = Where(matches, std::not_fn(fits_most));
  const double to_beat = kTimesAsWide * SpreadOf(Where(matches, fits_most));
  if (static_cast<double>(others.size()) < kMatchesOfScene || SpreadOf(others) < to_beat)
    return scene;
  const PairFit wider = FitRelativePose(others, hints, max_iterations, seed);
  if (wider.explained < kMatchesOfScene || SpreadOf(Where(others, fits(wider, others))) < to_beat)
    return scene;
  scene.fit = wider;
  for (size_t i = 0; i < matches.size(); ++i) {
    if (fits_most(i)) scene.kinds[i] = FeatureKind::kDynamic;
  }
  return scene;
}

}  // namespace ekfsfm
