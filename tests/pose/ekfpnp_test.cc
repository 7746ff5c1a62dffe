#include "ekfsfm/pose/ekfpnp.h"

#include <gtest/gtest.h>

#include "pose/filter/robust_filter.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

// A filter that has followed a smooth path for 40 frames.
class RunningFilter : public testing::Test {
 protected:
  RunningFilter() {
    for (int frame = 0; frame < 40; ++frame) last_ = filter_.Update(frame, SeenAt(frame));
  }

  static Rigid3 PoseAt(double time) {
    return {ExpRotation({0.2 * std::sin(0.05 * time), 0.02 * time, 0}), {0, 0, 8}};
  }
  std::vector<Correspondence> SeenAt(double time) {
    return dice_.Observe(points_, PoseAt(time), 0.5);
  }

  Dice dice_{1};
  std::vector<Eigen::Vector3d> points_ = dice_.Points(60);
  Ekfpnp filter_{kPinhole, {.keep_history = true}};
  PoseEstimate last_;
};

TEST(RobustFilter, TakesNoiseThatRisesByDegreesButNotAllAtOnce) {
  const auto is_last_measured = [](int points, const std::vector<double>& sigmas) {
    Dice dice(1);
    RobustFilter filter(kPinhole, {.max_sigma_ratio = 1.5});
    const Rigid3 pose = dice.Pose();
    double time = 0;
    for (const double sigma : sigmas) {
      std::vector<Correspondence> matches = dice.Observe(dice.Points(points), pose, sigma);
      for (Correspondence& match : matches) match.point_id = -1;
      filter.Commit(filter.Try(++time, matches));
    }
    return filter.Last().IsMeasured();
  };
  EXPECT_TRUE(is_last_measured(400, {1, 1.25, 1.5, 1.8, 2.2}));
  EXPECT_FALSE(is_last_measured(400, {1, 1, 2.2}));
  EXPECT_FALSE(is_last_measured(80, {1, 1.25, 1.5, 1.8, 2.2}));
  EXPECT_FALSE(is_last_measured(400, {1, 1.25, 1.5, 1.8, 2.2, 2.7, 3.3, 4}));
}

TEST_F(RunningFilter, CoastsOnFewPointsWhileItsCovarianceGrows) {
  for (int count = 0; count <= 3; ++count) {
    std::vector<Correspondence> matches = SeenAt(40 + count);
    matches.resize(count);
    const PoseEstimate pose = filter_.Update(40 + count, matches);
    EXPECT_EQ(pose.status, PoseStatus::kCoasted);
    EXPECT_GT(pose.covariance.trace(), last_.covariance.trace());
    EXPECT_LT(PoseDistance(pose.cam_from_world, PoseAt(40 + count)), 0.15);
    last_ = pose;
  }
  EXPECT_EQ(filter_.Update(44, SeenAt(44)).status, PoseStatus::kTracked);
  EXPECT_LT(filter_.Smooth()[43].covariance.trace(), last_.covariance.trace() / 5);
}

TEST_F(RunningFilter, RestartsAfterAJumpAndSaysSo) {
  const PoseEstimate jumped = filter_.Update(40, SeenAt(140));
  EXPECT_EQ(jumped.status, PoseStatus::kRestarted);
  EXPECT_LT(PoseDistance(jumped.cam_from_world, PoseAt(140)), 0.04);
  EXPECT_EQ(filter_.Update(41, SeenAt(141)).status, PoseStatus::kTracked);
  EXPECT_LT(PoseDistance(filter_.Smooth()[39].cam_from_world, last_.cam_from_world), 1e-12);
}

TEST_F(RunningFilter, CoastsOverAFrameOfUnrelatedMatches) {
  for (int frame = 40; frame < 45; ++frame) {
    std::vector<Correspondence> matches = SeenAt(frame);
    for (Correspondence& match : matches)
      match.pixel = {dice_.Uniform(0, 640), dice_.Uniform(0, 480)};
    EXPECT_EQ(filter_.Update(frame, matches).status, PoseStatus::kCoasted);
  }
  EXPECT_LT(PoseDistance(filter_.Update(45, SeenAt(45)).cam_from_world, PoseAt(45)), 0.04);
}

TEST_F(RunningFilter, SurvivesMostMatchesBeingWrong) {
  std::vector<Correspondence> matches = SeenAt(40);
  for (int i = 0; i < 45; ++i) matches[i].pixel = {dice_.Uniform(0, 640), dice_.Uniform(0, 480)};
  const PoseEstimate pose = filter_.Update(40, matches);
  EXPECT_EQ(pose.inliers, 15);
  EXPECT_LT(PoseDistance(pose.cam_from_world, PoseAt(40)), 0.05);
}

TEST_F(RunningFilter, SkipsAndCountsUnusableMatches) {
  std::vector<Correspondence> matches = SeenAt(40);
  matches[0].pixel.x() = NAN;
  matches[1].point.z() = INFINITY;
  matches[2].point = PoseAt(40).Inverse() * Eigen::Vector3d(0, 0, -3);
  matches[3].sigma = 0;
  const PoseEstimate pose = filter_.Update(40, matches);
  EXPECT_EQ(pose.skipped, 4);
  EXPECT_LT(PoseDistance(pose.cam_from_world, PoseAt(40)), 0.04);
}

TEST_F(RunningFilter, RefusesBadTimeAndKeepsItsState) {
  const PoseEstimate before = filter_.Predict(40);
  for (const double time : {39.0, 5.0, std::nan("")})
    EXPECT_THROW(filter_.Update(time, SeenAt(40)), std::invalid_argument);
  EXPECT_EQ(filter_.Predict(40).covariance, before.covariance);
  EXPECT_EQ(filter_.Smooth().size(), 40U);
}

TEST(Ekfpnp, TrustsUncertainPointsLess) {
  Dice dice(2);
  const Rigid3 truth = dice.Pose();
  std::array<double, 2> errors = {};
  for (int run = 0; run < 40; ++run) {
    std::vector<Correspondence> matches = dice.Observe(dice.Points(60), truth, 1);
    for (int i = 0; i < 45; ++i)
      matches[i].point += Eigen::Vector3d{dice.Normal(0.05), dice.Normal(0.05), dice.Normal(0.05)};
    errors[0] += PoseDistance(Ekfpnp(kPinhole).Update(0, matches).cam_from_world, truth);
    for (int i = 0; i < 45; ++i)
      matches[i].point_covariance = Square(0.05) * Eigen::Matrix3d::Identity();
    errors[1] += PoseDistance(Ekfpnp(kPinhole).Update(0, matches).cam_from_world, truth);
  }
  EXPECT_LT(errors[1], 0.7 * errors[0]);
}

TEST(Ekfpnp, ReportsMisuse) {
  EXPECT_THROW(Ekfpnp(Camera{}), std::invalid_argument);
  Ekfpnp filter(kPinhole);
  EXPECT_EQ(filter.Update(0, {}).status, PoseStatus::kNoPose);
  EXPECT_THROW(std::ignore = filter.Smooth(), std::logic_error);
}

}  // namespace
}  // namespace ekfsfm
