#include "sfm/matching/fix_neighbours.h"
#include "tests/support/sensed_map.h"

namespace ekfsfm {
namespace {

// Level, on an arc of 100 m about the origin, and a frame every ten seconds.
Rigid3 OnArc(double time) {
  return Rigid3{ExpRotation({Radians(90), 0, 0}) * ExpRotation({0, 0, 0.01 * time}), {0, 0, 100}};
}

Rigid3 AlongStreet(double time) {
  return Rigid3::FromCentre(OnArc(0).rotation, {0.25 * time - 36, -100, 0});
}

constexpr SensedMap::Options kSurvey{.frames = 30, .period = 10, .size = 10};

SensedMap WithFixes(SensedMap sensed, double sigma = 2) {
  Dice dice(4);
  for (ViewId view = 0; view < sensed.map.ViewCount(); ++view) {
    const double time = sensed.map.TimeOf(view);
    const Eigen::Vector3d error{dice.Normal(sigma), dice.Normal(sigma), dice.Normal(2 * sigma)};
    sensed.map.SetFix(view, Fix{sensed.motion(time).Centre() + error, sigma, 2 * sigma, time});
  }
  return sensed;
}

void Displace(Map& map, ViewId view, const Eigen::Vector3d& shift) {
  Fix fix = map.FrameOf(view).fix.value_or(Fix{});
  fix.position += shift;
  map.SetFix(view, fix);
}

TEST(GpsFusion, PutsTheModelOnTheMapAndIgnoresWildFixes) {
  SensedMap sensed = WithFixes({OnArc, kSurvey});
  for (const int wild : {0, 7, 20}) Displace(sensed.map, wild, {300, -80.0 * wild, 10});
  const Reconstruction result = sensed.Fuse(nullptr);
  const World& world = result.models[0].world;
  EXPECT_TRUE(world.in_metres && world.upright && world.georeferenced);
  EXPECT_LT(sensed.WorstError(result), 3);
  EXPECT_LT(sensed.TiltDeg(result), 3 * Degrees(world.up_sigma));
  for (int i = 0; i < 30; ++i)
    EXPECT_EQ(result.frames[i].fix_is_outlier, i == 0 || i == 7 || i == 20) << i;
  EXPECT_NEAR(result.frames[0].fix_residual.value_or(Eigen::Vector3d::Zero()).x(), 300, 8);
  EXPECT_THAT(result.warnings, testing::ElementsAre(testing::HasSubstr("3 frames lie far")));
  // The fixes' noise does not get into the path's shape.
  const auto length = [&](int from, int to) {
    return (result.frames[from].cam_from_world.Centre() - result.frames[to].cam_from_world.Centre())
        .norm();
  };
  EXPECT_NEAR(length(3, 4) / length(19, 20), 1, 0.02);
}

TEST(GpsFusion, PreciseFixesPullTheModelIntoShape) {
  SensedMap sensed = WithFixes({OnArc, kSurvey}, 0.002);
  const Reconstruction result = sensed.Fuse(nullptr);
  // The images alone are centimetres off.
  EXPECT_LT(sensed.WorstError(result), 0.015);
}

TEST(GpsFusion, AJumpInHeightBetweenFlightsTiltsNothing) {
  SensedMap sensed = WithFixes({OnArc, kSurvey}, 0.5);
  for (ViewId view = 15; view < 30; ++view) {
    Fix fix = sensed.map.FrameOf(view).fix.value_or(Fix{});
    fix.position.z() += 8;
    fix.time = sensed.map.TimeOf(view) + 2400;
    sensed.map.SetFix(view, fix);
  }
  const Reconstruction result = sensed.Fuse(nullptr);
  // As one flight it would be 3.5 degrees.
  EXPECT_LT(sensed.TiltDeg(result), 1);
  EXPECT_LT(sensed.TiltDeg(result), 3 * Degrees(result.models[0].world.up_sigma));
  EXPECT_THAT(result.warnings, testing::ElementsAre(testing::HasSubstr("of 2 flights")));
  for (const ReconstructedFrame& frame : result.frames)
    EXPECT_LT(frame.fix_residual.value_or(Eigen::Vector3d::Constant(9)).norm(), 4);
}

TEST(GpsFusion, SaysThatAStraightPathLeavesTheRollOpen) {
  SensedMap sensed = WithFixes({AlongStreet, kSurvey});
  const Reconstruction result = sensed.Fuse(nullptr);
  EXPECT_TRUE(result.models[0].world.georeferenced);
  EXPECT_FALSE(result.models[0].world.upright);
  EXPECT_THAT(result.warnings, Mentions("leaves the roll about it open"));
  EXPECT_LT(sensed.WorstError(result), 4);
  EXPECT_LT(sensed.TiltDeg(result), 6);
}

TEST(GpsFusion, ClaimsNothingFromFixesThatSayTooLittleOrDisagree) {
  const auto expect_unused = [](SensedMap sensed, const std::string& cause) {
    const Reconstruction result = sensed.Fuse(nullptr);
    EXPECT_FALSE(result.models[0].world.in_metres) << cause;
    EXPECT_THAT(result.warnings, Mentions(cause));
    EXPECT_EQ(result.frames[9].cam_from_world.translation, sensed.map.PoseOf(9).translation);
  };
  expect_unused(WithFixes({HandHeld, {}}), "the path is too short");
  SensedMap sensed = WithFixes({OnArc, kSurvey});
  for (int i = 0; i < 30; ++i) Displace(sensed.map, i, OnArc(130.0 * i).Centre());
  expect_unused(sensed, "the fixes miss the path");
  for (ViewId view = 2; view < sensed.map.ViewCount(); ++view) sensed.map.SetFix(view, {});
  expect_unused(sensed, "under three");
}

TEST(GpsFusion, LeavesScaleAndUpToAnImuAndAddsTheHeading) {
  const Motion drive = [](double time) {
    return HandHeld(time) * Rigid3{.translation = {16 - 4 * time, 24, 0}};
  };
  SensedMap sensed = WithFixes({drive, {.size = 4}}, 0.3);
  Dice dice(2);
  const Reconstruction result = sensed.Fuse(Record(drive, MountedImu(), 8, &dice));
  const World& world = result.models[0].world;
  EXPECT_TRUE(world.georeferenced && world.upright);
  EXPECT_LT(sensed.TiltDeg(result), 0.5);
  EXPECT_LT(sensed.WorstError(result), 0.4);
}

TEST(FixNeighbours, ProposeTheNearestKeyframesAndVetoAPlaceThatOnlyLooksAlike) {
  SensedMap sensed = WithFixes({OnArc, kSurvey}, 1);
  Map& map = sensed.map;
  EXPECT_THAT(NearestByFix(map, 10, 2, [](ViewId id) { return id != 11; }), testing::Contains(9));
  EXPECT_THAT(NearestByFix(map, 10, 2, [](ViewId id) { return id > 20; }),
              testing::ElementsAre(21, 22));
  EXPECT_FALSE(FixesRefute(map, 29, 2, map.CentreOf(29)));
  EXPECT_FALSE(FixesRefute(map, 3, 2, map.CentreOf(3)));
  EXPECT_TRUE(FixesRefute(map, 29, 2, map.CentreOf(3)));
  for (const ViewId stray : {2, 29}) {
    Map with_stray = map;
    Fix fix = map.FrameOf(stray).fix.value_or(Fix{});
    fix.is_stray = true;
    with_stray.SetFix(stray, fix);
    EXPECT_FALSE(FixesRefute(with_stray, 29, 2, map.CentreOf(3)));
  }
  map.SetFix(29, {});
  EXPECT_FALSE(FixesRefute(map, 29, 2, map.CentreOf(3)));
}

}  // namespace
}  // namespace ekfsfm
