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

PosePairs PairsOf(const Trajectory& estimate, const Trajectory& truth) {
  PosePairs pairs;
  for (const Partner& partner : Associate(estimate, truth).partners)
    pairs.emplace_back(partner.estimate, partner.truth);
  return pairs;
}

TEST(Association, UsesNamesThenTimesThenIndices) {
  EXPECT_EQ(PairsOf({{{}, "images/b.jpg", 9.0, 0}}, {{{}, "a.png", 9.0, 0}, {{}, "b.png", 1.0, 1}}),
            (PosePairs{{0, 1}}));
  EXPECT_EQ(PairsOf({{{}, "", 1.004, 0}, {{}, "", 1.5, 1}},
                    {{{}, "", 0.5, 0}, {{}, "", 1.0, 1}, {{}, "", 2.0, 2}}),
            (PosePairs{{0, 1}}));
  EXPECT_EQ(PairsOf({{{}, "x.png", {}, 1}}, {{{}, "", 0.0, 0}, {{}, "", 0.03, 1}}),
            (PosePairs{{0, 1}}));
  EXPECT_THAT(PairsOf({{{}, "x.png", {}, 0}}, {{{}, "y.png", {}, 0}}), testing::IsEmpty());
  EXPECT_THAT(ErrorOf([] {
                Evaluate({{{}, "x.png"}}, {{{}, "y.png"}}, Alignment::kSim3);
              }),
              HasSubstr("only 0 of the 1"));
}

// Poses with the indices first, first + step, ... below `end`.
Trajectory Indexed(IndexSource source, int first, int end, int step = 1, int sequence_length = 0) {
  Trajectory poses;
  for (int i = first; i < end; i += step) poses.push_back({{}, "", {}, i, source, sequence_length});
  return poses;
}

TEST(Association, PairsByIndexOnlyWhenThatMustBeRight) {
  const Trajectory rows = Indexed(IndexSource::kRow, 0, 10);
  EXPECT_EQ(PairsOf(rows, rows).size(), 10U);
  EXPECT_EQ(PairsOf(Indexed(IndexSource::kStated, 4, 6, 1, 10), rows), (PosePairs{{0, 4}, {1, 5}}));
  EXPECT_EQ(PairsOf(Indexed(IndexSource::kStated, 0, 10, 4), rows),
            (PosePairs{{0, 0}, {1, 4}, {2, 8}}));
  EXPECT_EQ(PairsOf(Indexed(IndexSource::kName, 1, 11), rows).at(0), PosePairs::value_type(0, 0));
  for (const Trajectory& doubtful :
       {Indexed(IndexSource::kRow, 0, 9), Indexed(IndexSource::kRow, 0, 100),
        Indexed(IndexSource::kStated, 0, 5), Indexed(IndexSource::kStated, 0, 9, 1, 9),
        Indexed(IndexSource::kStated, 0, 20, 2, 20), Indexed(IndexSource::kName, 1, 10)}) {
    EXPECT_THAT(PairsOf(doubtful, rows), testing::IsEmpty()) << doubtful.size();
    EXPECT_THAT(ErrorOf([&] { Evaluate(doubtful, rows); }),
                testing::AllOf(HasSubstr("has " + std::to_string(doubtful.size()) + " poses"),
                               HasSubstr("truth 10 poses")));
  }
}

TEST(Association, InterpolatesDenseTruthButNotAcrossADropout) {
  const auto at = [](double time) {
    return StampedPose{Rigid3::FromCentre(ExpRotation({0, time, 0}), {time, 0, 0}), "", time};
  };
  Trajectory truth;
  for (const double time : {0.0, 0.1, 0.2, 0.4, 0.5}) truth.push_back(at(time));
  const Trajectory estimate = {at(-0.05), at(0.03), at(0.16), at(0.3), at(0.45)};
  const Evaluation evaluation = Evaluate(estimate, truth, Alignment::kNone);
  EXPECT_EQ(evaluation.frames.size(), 3U);
  EXPECT_LT(evaluation.position_rmse + evaluation.rotation_rmse_deg, 1e-9);
  EXPECT_THAT(ErrorOf([&] {
                Evaluate({at(7), at(8)}, truth);
              }),
              HasSubstr("from 7.000 to 8.000 s, and the truth 5 poses from 0.000 to 0.500 s"));
}

}  // namespace
}  // namespace ekfsfm
