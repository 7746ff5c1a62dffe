#include "io/evaluation/association.h"
#include "io/evaluation/pose_errors.h"
#include "io/evaluation/robust_alignment.h"
#include "tests/support/files.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

Trajectory Helix(double radius) {
  Trajectory poses;
  for (int i = 0; i < 30; ++i) {
    poses.push_back(
        {.cam_from_world = Rigid3::FromCentre(
             ExpRotation({0, 0.02 * i, 0}), {radius * std::cos(i), radius * std::sin(i), 1.0 + i}),
         .index = i});
  }
  return poses;
}

Trajectory InAnotherWorld(Trajectory poses, double scale) {
  for (StampedPose& pose : poses)
    pose.cam_from_world =
        Similarity3{scale, ExpRotation({0.3, -1, 2}), {5, 6, 7}}.MoveCamera(pose.cam_from_world);
  return poses;
}

TEST(Evaluation, EachAlignmentRemovesWhatItShould) {
  const Trajectory truth = Helix(2);
  EXPECT_LT(Evaluate(InAnotherWorld(truth, 3), truth, Alignment::kSim3).position_rmse, 1e-9);
  EXPECT_GT(Evaluate(InAnotherWorld(truth, 3), truth, Alignment::kSe3).position_rmse, 1);
  EXPECT_LT(Evaluate(InAnotherWorld(truth, 1), truth, Alignment::kSe3).rotation_rmse_deg, 1e-6);
  const Evaluation unaligned = Evaluate(InAnotherWorld(truth, 1), truth, Alignment::kNone);
  EXPECT_GT(unaligned.position_rmse, 1);
  EXPECT_LT(unaligned.relative_position_rmse, 1e-9);
}

TEST(Evaluation, ThePapersErrorsFollowItsFormulas) {
  const Rigid3 estimate{ExpRotation({0, 0, Radians(2)}), {0, 0, 10}};
  const Rigid3 truth{.translation = {0, 0.3, 10.4}};
  EXPECT_NEAR(PaperRotationError(estimate, truth), 2, 1e-9);
  EXPECT_NEAR(PaperTranslationError(estimate, truth), 5, 1e-9);
}

TEST(Evaluation, RobustAlignmentSettlesAStraightPathWithAWildPoseOrSaysWhyNot) {
  const Trajectory truth = Helix(0);
  Trajectory estimate = truth;
  estimate[4].cam_from_world.translation.x() += 20;
  estimate = InAnotherWorld(estimate, 0.1);
  if (!HasRobustAlignment()) {
    EXPECT_THAT(ErrorOf([&] { Evaluate(estimate, truth, Alignment::kRobust); }),
                HasSubstr("needs Ceres"));
    return;
  }
  const Evaluation robust = Evaluate(estimate, truth, Alignment::kRobust);
  EXPECT_TRUE(robust.straight_path);
  EXPECT_LT(robust.rotation_rmse_deg, 1e-3);
  EXPECT_LT(robust.frames[20].position, 1e-3);
  EXPECT_NEAR(robust.frames[4].position, 20, 1e-2);
}

TEST(Association, UsesNamesThenTimesThenIndices) {
  using Pairs = std::vector<std::pair<size_t, size_t>>;
  EXPECT_EQ(
      Associate({{{}, "images/b.jpg", 9.0, 0}}, {{{}, "a.png", 9.0, 0}, {{}, "b.png", 1.0, 1}})
          .pairs,
      (Pairs{{0, 1}}));
  EXPECT_EQ(Associate({{{}, "", 1.004, 0}, {{}, "", 1.5, 1}},
                      {{{}, "", 0.5, 0}, {{}, "", 1.0, 1}, {{}, "", 2.0, 2}})
                .pairs,
            (Pairs{{0, 1}}));
  EXPECT_EQ(Associate({{{}, "x.png", {}, 1}}, {{{}, "", 0.0, 0}, {{}, "", 0.03, 1}}).pairs,
            (Pairs{{0, 1}}));
  EXPECT_THAT(Associate({{{}, "x.png", {}, 0}}, {{{}, "y.png", {}, 0}}).pairs, testing::IsEmpty());
  EXPECT_THAT(ErrorOf([] {
                Evaluate({{{}, "x.png"}}, {{{}, "y.png"}}, Alignment::kSim3);
              }),
              HasSubstr("only 0 of the 1"));
}

}  // namespace
}  // namespace ekfsfm
