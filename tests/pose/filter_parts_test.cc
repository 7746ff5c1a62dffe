// What the default filter learns, and that each of its parts can be left out.

#include <gtest/gtest.h>

#include "pose/filter/robust_filter.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

using Sight = std::function<std::vector<Correspondence>(const Rigid3&, Dice&)>;

Rigid3 Gliding(int frame) { return {ExpRotation({0, 0.004 * frame, 0}), {0.01 * frame, 0, 8}}; }

double MeanError(const FilterParts& parts, const Sight& seen_from) {
  constexpr int kFrames = 150;
  Dice dice(2);
  RobustFilter filter(kPinhole, {.parts = parts});
  double sum = 0;
  for (int frame = 0; frame < kFrames; ++frame) {
    const FilterStep step = filter.Try(frame, seen_from(Gliding(frame), dice));
    filter.Commit(step);
    EXPECT_TRUE(step.IsMeasured()) << frame;
    sum += PoseDistance(step.state.cam_from_world, Gliding(frame));
  }
  return sum / kFrames;
}

const std::vector<Eigen::Vector3d>& SomePoints() {
  static const std::vector<Eigen::Vector3d> kPoints = Dice(1).Points(60);
  return kPoints;
}

TEST(FilterParts, ThePriorHelpsOnASteadyPath) {
  const Sight even = [](const Rigid3& pose, Dice& dice) {
    return dice.Observe(SomePoints(), pose, 1);
  };
  EXPECT_LT(MeanError({}, even), 0.8 * MeanError({.motion_prior = false}, even));
}

TEST(FilterParts, LearnedNoiseHelpsWherePointsDiffer) {
  const Sight mixed = [](const Rigid3& pose, Dice& dice) {
    std::vector<Correspondence> matches = dice.Observe(SomePoints(), pose, 0.2);
    for (Correspondence& match : std::span(matches).first(48)) match.pixel += dice.Noise(2);
    return matches;
  };
  EXPECT_LT(MeanError({}, mixed), 0.7 * MeanError({.learned_noise = false}, mixed));
}

TEST(FilterParts, CovariancesHelpWhereDepthsAreLoose) {
  const Sight loose = [](const Rigid3& pose, Dice& dice) {
    std::vector<Correspondence> matches = dice.Observe(SomePoints(), pose, 1);
    for (Correspondence& match : matches) {
      match.point.z() += dice.Normal(0.2);
      match.point_covariance(2, 2) = Square(0.2);
    }
    return matches;
  };
  EXPECT_LT(MeanError({}, loose), 0.7 * MeanError({.point_covariances = false}, loose));
}

TEST(FilterParts, TheRobustLossHelpsWithLongTails) {
  const Sight tailed = [](const Rigid3& pose, Dice& dice) {
    std::vector<Correspondence> matches = dice.Observe(SomePoints(), pose, 0);
    for (Correspondence& match : matches) match.pixel += dice.Noise(std::exp(dice.Normal(1)));
    return matches;
  };
  EXPECT_LT(MeanError({.learned_noise = false}, tailed),
            0.9 * MeanError({.learned_noise = false, .robust_loss = false}, tailed));
}

TEST(ProcessNoise, TakesTheShapeOfTheCamerasShake) {
  Dice dice(3);
  RobustFilter filter(kPinhole);
  FilterStep step;
  // It lies on its side, and is shaken only along its own x axis.
  Rigid3 pose{ExpRotation({0, 0, Radians(90)}), {0, 0, 8}};
  for (int frame = 0; frame < 200; ++frame) {
    pose.translation.x() = dice.Normal(0.1);
    step = filter.Try(frame, dice.Observe(SomePoints(), pose, 0.5));
    filter.Commit(step);
  }
  const Matrix6d& shape = step.process_noise.shape;
  EXPECT_GT(shape(0, 0), 10 * std::max(shape(1, 1), shape(2, 2)));

  // A hard knock along another axis is a manoeuvre, and no jump.
  pose.translation.y() += 2.5;
  EXPECT_EQ(filter.Try(200, dice.Observe(SomePoints(), pose, 0.5)).status, PoseStatus::kTracked);
}

TEST(PointNoisePool, DrawsTogetherOnlyWhatDiffersByChance) {
  const auto pooled_over_own = [](double other_sigma) {
    Dice dice(4);
    PointNoisePool pool;
    for (int point = 0; point < 200; ++point) {
      PointNoise noise;
      for (int frame = 0; frame < 30; ++frame)
        noise.Learn(dice.Noise(point % 2 == 0 ? 1 : other_sigma).squaredNorm() / 2);
      pool.Add(noise);
    }
    pool.Close();
    return pool.VarianceOf({.variance = 0.5, .samples = 30}) / 0.5;
  };
  EXPECT_NEAR(pooled_over_own(1), 2, 0.2);
  EXPECT_NEAR(pooled_over_own(5), 1, 0.01);
}

}  // namespace
}  // namespace ekfsfm
