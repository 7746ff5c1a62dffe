#include <gmock/gmock.h>

#include <algorithm>
#include <cmath>
#include <string>
#include <vector>

#include "pose/align_points.h"
#include "sfm/backend/control/control_errors.h"
#include "tests/support/sensed_map.h"

namespace ekfsfm {
namespace {

// Half way round the origin, 40 m out and 30 m up.
Rigid3 OverSite(double time) {
  return Rigid3{ExpRotation({Radians(127), 0, 0}) * ExpRotation({0, 0, 0.1 * time}), {0, 0, 50}};
}

constexpr SensedMap::Options kSite{.frames = 30, .period = 1, .size = 8};

std::vector<Mark> MarksOf(const SensedMap& sensed, const Eigen::Vector3d& point, Dice& dice) {
  std::vector<Mark> marks;
  for (ViewId view = 0; view < sensed.map.ViewCount(); view += 3) {
    const Eigen::Vector2d noise(dice.Normal(0.2), dice.Normal(0.2));
    marks.push_back({view, kPinhole.Project(sensed.motion(sensed.map.TimeOf(view)) * point) + noise,
                     std::to_string(view)});
  }
  return marks;
}

// The first few of eight control points, named by their numbers, and a check point.
Survey SurveyOfSite(const SensedMap& sensed, size_t count = 6) {
  const std::vector<Eigen::Vector3d> places = {{-9, -8, 0}, {9, -9, 0.5}, {8, 9, 0},  {-9, 9, -0.5},
                                               {0, 2, 1},   {3, -7, 0},   {-6, 1, 2}, {7, 2, 0}};
  Dice dice(5);
  Survey survey;
  for (size_t i = 0; i < count; ++i)
    survey.points.push_back({std::to_string(i), places[i], MarksOf(sensed, places[i], dice)});
  survey.points.push_back({"check", {4, 4, 0}, MarksOf(sensed, {4, 4, 0}, dice), true});
  return survey;
}

double ResidualOf(const ControlPoint& point) {
  return point.residual.value_or(Eigen::Vector3d::Constant(99)).norm();
}

TEST(ControlPoints, PlaceTheModelAndLeaveCheckPointsOut) {
  SensedMap sensed(OverSite, kSite);
  Survey survey = SurveyOfSite(sensed);
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  EXPECT_TRUE(result.models[0].world.georeferenced && result.models[0].world.upright);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  EXPECT_LT(sensed.WorstError(result), 0.15);
  for (const ControlPoint& point : result.control) EXPECT_LT(ResidualOf(point), 0.03) << point.name;

  survey.points.back().position.z() += 5;
  const Reconstruction other = sensed.Fuse(nullptr, survey);
  EXPECT_NEAR(ResidualOf(other.control.back()), 5, 0.03);
  EXPECT_EQ(other.frames[7].cam_from_world.translation,
            result.frames[7].cam_from_world.translation);
}

TEST(ControlPoints, WrongMarksAndPointsAreNamedAndLeftOut) {
  SensedMap sensed(OverSite, kSite);
  Survey survey = SurveyOfSite(sensed, 8);
  survey.points[0].marks[2].pixel.x() += 9;
  survey.points[1].position.z() += 0.4;
  survey.points[6].position.x() += 1e5;
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  EXPECT_THAT(result.control[0].wrong_marks, testing::ElementsAre("6"));
  for (size_t i = 0; i < result.control.size(); ++i)
    EXPECT_EQ(result.control[i].problem.empty(), i != 1 && i != 6) << i;
  EXPECT_THAT(result.warnings, Mentions("the mark of point 0 in 6 is 9 px off"));
  EXPECT_THAT(result.warnings, Mentions("point 1 was left out"));
  EXPECT_LT(ResidualOf(result.control.back()), 0.03);
}

TEST(ControlPoints, AHeightThatFourCannotTellIsBlamedOnNoOther) {
  std::vector<Eigen::Vector3d> found = {{-9, -9, 0}, {9, -9, 0}, {9, 9, 0}, {-9, 9, 0}};
  const auto errors_with_one_raised = [&] {
    std::vector<Eigen::Vector3d> surveyed = found;
    surveyed[2].z() += 3;
    const Eigen::Index rows = 3 * std::ssize(found);
    return EstimateControlErrors(found, surveyed, 1e-4 * Eigen::MatrixXd::Identity(rows, rows),
                                 0.005);
  };
  EXPECT_THAT(errors_with_one_raised().blunders, testing::IsEmpty());
  EXPECT_THAT(errors_with_one_raised().suspects, testing::ElementsAre(0, 1, 2, 3));
  found.emplace_back(3, 0, 0);
  EXPECT_THAT(errors_with_one_raised().blunders, testing::ElementsAre(2));
}

TEST(ControlPoints, CoarseOnesDoNotBendTheModel) {
  SensedMap sensed(OverSite, kSite);
  Survey survey = SurveyOfSite(sensed, 8);
  Dice dice(3);
  for (SurveyedPoint& point : survey.points)
    point.position += Eigen::Vector3d(dice.Normal(0.5), dice.Normal(0.5), dice.Normal(0.7));
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  ASSERT_TRUE(result.models[0].world.georeferenced);
  std::vector<Rigid3> found;
  std::vector<Rigid3> truth;
  for (const ReconstructedFrame& frame : result.frames) {
    found.push_back(frame.cam_from_world);
    truth.push_back(OverSite(frame.time));
  }
  const Similarity3 aligned = AlignPoses(found, truth);
  for (size_t i = 0; i < found.size(); ++i)
    EXPECT_LT((aligned * found[i].Centre() - truth[i].Centre()).norm(), 0.15);
  EXPECT_GT(3 * Degrees(result.models[0].world.up_sigma), sensed.TiltDeg(result));
}

TEST(ControlPoints, SettleAFocalLengthThatTheImagesLeaveOpen) {
  // Without a turn, another focal length only stretches the scene.
  const Motion slide = [](double time) {
    return Rigid3::FromCentre(ExpRotation({Radians(180), 0, 0}),
                              {0.6 * time - 9, 3 * std::sin(0.4 * time), 50});
  };
  SensedMap sensed(slide, kSite);
  Survey survey = SurveyOfSite(sensed, 5);
  Dice dice(6);
  survey.points[4] = {"mast", {0, 2, 12}, MarksOf(sensed, {0, 2, 12}, dice)};
  CameraGroup group = sensed.map.Cameras()[0];
  group.camera = Zoomed(group.camera, 1.06);
  sensed.map.SetCamera(0, group);
  MapBundle(sensed.map, sensed.map.KeyframesOf(0), 0)
      .Adjust({.max_iterations = 100, .tolerance = 1e-8});
  group.free = LensSetOf(LensParameter::kFocal);
  sensed.map.SetCamera(0, group);
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  EXPECT_NEAR(result.camera.fx / kPinhole.fx, 1, 0.01);
  EXPECT_THAT(result.warnings, testing::IsEmpty());
}

TEST(ControlPoints, TieTwoModelsTogether) {
  SensedMap sensed(OverSite,
                   {.frames = 30, .period = 1, .first_dark = 13, .dark_frames = 1, .size = 8});
  ASSERT_EQ(sensed.Fuse(nullptr).models.size(), 2U);
  const Reconstruction result = sensed.Fuse(nullptr, SurveyOfSite(sensed));
  ASSERT_EQ(result.models.size(), 1U);
  for (const int frame : {0, 29})
    EXPECT_LT((result.frames[frame].cam_from_world.Centre() - OverSite(frame).Centre()).norm(),
              0.2);
}

TEST(ControlPoints, WithGpsOneIsEnoughAndTheFixesOffsetBendsNothing) {
  for (const size_t count : {1, 6}) {
    SensedMap sensed(OverSite, kSite);
    Dice dice(4);
    for (ViewId view = 0; view < 30; ++view)
      sensed.map.SetFix(view, Fix{OverSite(view).Centre() + Eigen::Vector3d(3 + dice.Normal(0.05),
                                                                            dice.Normal(0.05),
                                                                            40 + dice.Normal(0.1)),
                                  0.05, 0.1});
    const Reconstruction result = sensed.Fuse(nullptr, SurveyOfSite(sensed, count));
    EXPECT_THAT(result.warnings, testing::IsEmpty());
    EXPECT_LT(sensed.WorstError(result), 0.15) << count;
    EXPECT_LT(ResidualOf(result.control.back()), 0.05) << count;
  }
}

TEST(ControlPoints, OnesWithASingleMarkOrNoHeightCount) {
  SensedMap sensed(OverSite, kSite);
  Survey survey = SurveyOfSite(sensed, 7);
  survey.points[4].marks.resize(1);
  survey.points[5].position.z() = NAN;
  survey.points[6].marks = {survey.points[0].marks[0]};
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  EXPECT_EQ(result.control[4].marks, 1);
  EXPECT_LT(result.control[4].error, 1);
  EXPECT_EQ(result.control[5].marks, 10);
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(testing::HasSubstr("point 6 was left out: its only mark")));
  EXPECT_LT(sensed.WorstError(result), 0.2);
}

TEST(ControlPoints, SayWhatIsMissing) {
  SensedMap sensed(OverSite, kSite);
  const auto expect_unused = [&](const Survey& survey, const std::string& cause) {
    const Reconstruction result = sensed.Fuse(nullptr, survey);
    EXPECT_FALSE(result.models[0].world.in_metres) << cause;
    EXPECT_THAT(result.warnings, testing::ElementsAre(testing::HasSubstr(cause)));
  };
  expect_unused(SurveyOfSite(sensed, 2), "there are 2");
  Survey survey = SurveyOfSite(sensed);
  for (SurveyedPoint& point : survey.points) std::swap(point.position.x(), point.position.y());
  expect_unused(survey, "mirror image");
  Dice dice(1);
  for (int i = 0; i < 6; ++i)
    survey.points[i] = {"", {3.0 * i - 8, 0, 0}, MarksOf(sensed, {3.0 * i - 8, 0, 0}, dice)};
  expect_unused(survey, "lie on a line");
}

Marker MarkerAt(const SensedMap& sensed, int id, double side, Dice& dice) {
  Marker marker{id};
  for (int k = 0; k < 4; ++k)
    marker.corners[k] =
        MarksOf(sensed, {5.0 * id - 7 + (k == 1 || k == 2 ? side : 0), k < 2 ? 0 : side, 0}, dice);
  return marker;
}

TEST(Markers, GiveTheScaleThatMostAgreeOn) {
  SensedMap sensed(OverSite, kSite);
  Dice dice(2);
  Survey survey{.markers = {MarkerAt(sensed, 0, 4, dice), MarkerAt(sensed, 1, 3, dice),
                            MarkerAt(sensed, 2, 4, dice)},
                .marker_size = 4};
  const Reconstruction result = sensed.Fuse(nullptr, survey);
  const World& world = result.models[0].world;
  EXPECT_TRUE(world.in_metres && !world.upright);
  const double length =
      (result.frames[0].cam_from_world.Centre() - result.frames[29].cam_from_world.Centre()).norm();
  EXPECT_NEAR(length / (OverSite(0).Centre() - OverSite(29).Centre()).norm(), 1,
              std::min(0.005, 3 * world.scale_sigma));
  EXPECT_THAT(result.warnings,
              testing::ElementsAre(testing::HasSubstr("the size of tag 1 disagrees")));

  survey.markers.pop_back();
  EXPECT_FALSE(sensed.Fuse(nullptr, survey).models[0].world.in_metres);
}

}  // namespace

}  // namespace ekfsfm
