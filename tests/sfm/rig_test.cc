#include <gmock/gmock.h>
#include <gtest/gtest.h>

#include "tests/support/rigs.h"

namespace ekfsfm {
namespace {

using testing::Contains;
using testing::Each;
using testing::HasSubstr;
using testing::IsEmpty;

// From the first centre to the last, the truth's distance over the result's.
double ScaleOf(const FilmedRig& rig, const Reconstruction& result) {
  const ReconstructedFrame& last = result.frames[result.frames.size() - 1 - rig.mounts.size()];
  return (rig.path(last.time).Centre() - rig.path(0).Centre()).norm() /
         (last.cam_from_world.Centre() - result.frames[0].cam_from_world.Centre()).norm();
}

Rigid3 WindingPath(double time) {
  const Eigen::Vector3d eye(-1 + 0.2 * time, -0.5 + 0.3 * std::sin(0.4 * time),
                            0.1 * std::sin(time));
  return LookAt(eye, eye + Eigen::Vector3d(std::cos(0.2 * time), std::sin(0.2 * time),
                                           0.15 * std::sin(0.9 * time)));
}

TEST(Rig, APairIsInMetresFromItsFirstFrameAndItsSigmaCoversTheScale) {
  const FilmedRig rig = FilmedRig::Stereo();
  const MappedRig mapped(rig, 20);
  EXPECT_EQ(mapped.online[0].status, PoseStatus::kStarted);
  EXPECT_THAT(mapped.in_metres, Each(true));
  EXPECT_NEAR(mapped.online.back().cam_from_world.Centre().norm(),
              (rig.path(19 * rig.interval).Centre() - rig.path(0).Centre()).norm(), 0.03);
  EXPECT_LT(rig.WorstMiss(mapped.result), 0.01);
  const World& world = mapped.result.models[0].world;
  EXPECT_TRUE(world.in_metres);
  EXPECT_LT(world.scale_sigma, 0.02);
  EXPECT_NEAR(ScaleOf(rig, mapped.result), 1, 3 * world.scale_sigma);
  EXPECT_EQ(mapped.result.models[0].frames, 20);
  EXPECT_THAT(mapped.result.warnings, IsEmpty());
}

TEST(Rig, APairHasMetresWhileItStandsOrTurnsOnTheSpot) {
  for (const double rate : {0.0, 0.3}) {
    FilmedRig rig = FilmedRig::Stereo();
    rig.path = [&](double time) {
      return LookAt({0, 0, 0}, {std::cos(rate * time), std::sin(rate * time), 0});
    };
    const MappedRig mapped(rig, 16);
    EXPECT_LT(rig.WorstMiss(mapped.result), 0.02) << rate;
    ASSERT_TRUE(mapped.result.models[0].world.in_metres) << rate;
    EXPECT_THAT(mapped.result.weak_ties, IsEmpty());
    // The wall ahead is at x = 4, and the world has the first camera's axes.
    std::vector<double> depths;
    for (const ScenePoint& point : mapped.result.models[0].points) {
      if (point.position.z() > 3.5 && point.position.head<2>().cwiseAbs().maxCoeff() < 1.5)
        depths.push_back(point.position.z());
    }
    ASSERT_GT(depths.size(), 20);
    std::ranges::sort(depths);
    EXPECT_NEAR(depths[depths.size() / 2], 4, 0.08) << rate;
  }
}

TEST(Rig, CamerasThatDoNotOverlapGiveMetresOnceTheyTurn) {
  FilmedRig rig = FilmedRig::BackToBack();
  rig.path = WindingPath;
  const MappedRig turning(rig, 24);
  EXPECT_FALSE(turning.in_metres[2]);
  ASSERT_TRUE(turning.in_metres.back());
  const auto first = std::ranges::find(turning.in_metres, true) - turning.in_metres.begin();
  EXPECT_EQ(turning.online[first].status, PoseStatus::kStarted);
  EXPECT_NEAR(turning.online[first].cam_from_world.Centre().norm(),
              (rig.path(turning.online[first].time).Centre() - rig.path(0).Centre()).norm(), 0.1);
  EXPECT_LT(rig.WorstMiss(turning.result), 0.02);
  EXPECT_NEAR(ScaleOf(rig, turning.result), 1, 3 * turning.result.models[0].world.scale_sigma);

  rig.path = [](double time) { return LookAt({-1 + 0.3 * time, 0, 0}, {-1 + 0.3 * time, 1, 0}); };
  const MappedRig straight(rig, 14);
  EXPECT_THAT(straight.in_metres, Each(false));
  EXPECT_FALSE(straight.result.models[0].world.in_metres);
  EXPECT_THAT(straight.result.warnings, Contains(HasSubstr("not in metres")));
  EXPECT_EQ(straight.result.frames.back().model, 0);
}

TEST(Rig, EstimatesMountsThatAreNotGivenAndClaimsNoMetres) {
  for (FilmedRig rig : {FilmedRig::Stereo(), FilmedRig::BackToBack()}) {
    rig.path = WindingPath;
    const MappedRig mapped(rig, 0, 24, {.rig = {{FilmedRig::kLens}}});
    EXPECT_THAT(mapped.in_metres, Each(false));
    EXPECT_FALSE(mapped.result.models[0].world.in_metres);
    const Rigid3 found = mapped.result.rig.at(0).cam_from_first.value_or(Rigid3{});
    EXPECT_LT(Degrees(found.rotation.angularDistance(rig.mounts[0].rotation)), 0.1);
    EXPECT_LT(rig.WorstMiss(mapped.result, ScaleOf(rig, mapped.result)), 0.03);
  }
}

TEST(Rig, RefinesAStaleMountAndSetsAWrongOneAside) {
  for (FilmedRig rig : {FilmedRig::Stereo(), FilmedRig::BackToBack()}) {
    rig.path = WindingPath;
    for (const double degrees : {1, 20}) {
      const Rigid3 given = Rigid3{ExpRotation({Radians(degrees), 0, 0})} * rig.mounts[0];
      const Reconstruction result =
          MappedRig(rig, 0, 24, {.rig = {{FilmedRig::kLens, given}}}).result;
      EXPECT_THAT(result.warnings, Contains(HasSubstr("check the rig's calibration")));
      EXPECT_EQ(result.rig.at(0).contradicted, degrees == 20);
      EXPECT_EQ(result.models[0].world.in_metres, degrees == 1);
      EXPECT_LT(rig.WorstMiss(result, degrees == 1 ? 1 : ScaleOf(rig, result)), 0.03) << degrees;
    }
  }
}

TEST(Rig, GoesOnWhileTheFirstCameraIsBlindOrAnotherDropsFrames) {
  for (FilmedRig rig : {FilmedRig::Stereo(), FilmedRig::BackToBack()}) {
    rig.path = WindingPath;
    const MappedRig mapped(rig, 0, 28, {.rig = rig.Calibration()},
                           [](int frame, std::vector<Exposure>& cameras) {
                             if (frame >= 16 && frame < 22) cameras[0].image.setTo(0);
                             if (frame % 10 == 4) cameras[1].image.release();
                           });
    EXPECT_EQ(mapped.result.frames.size(), 53);
    EXPECT_EQ(mapped.online[20].status, PoseStatus::kTracked);
    EXPECT_LT(rig.WorstMiss(mapped.result), 0.03);
  }
}

TEST(Rig, AllowsForACameraThatIsExposedLate) {
  FilmedRig rig = FilmedRig::Stereo();
  rig.interval = 0.25;
  rig.lag = 0.1;
  const Reconstruction told = MappedRig(rig, 30).result;
  EXPECT_DOUBLE_EQ(told.frames[1].time, rig.lag);
  EXPECT_LT(rig.WorstMiss(told), 0.015);
  const MappedRig untold(
      rig, 0, 30, {.rig = rig.Calibration()},
      [](int /*frame*/, std::vector<Exposure>& cameras) { cameras[1].time = cameras[0].time; });
  EXPECT_GT(rig.WorstMiss(untold.result), 2 * rig.WorstMiss(told));
}

TEST(Rig, RefusesExposuresThatDoNotFitIt) {
  const FilmedRig rig = FilmedRig::Stereo();
  Mapper mapper(FilmedRig::kLens, {.rig = rig.Calibration()});
  mapper.Add(rig.Shoot(0));
  std::vector<Exposure> cameras = rig.Shoot(1);
  EXPECT_THROW(mapper.Add(std::span(cameras).first(1)), std::invalid_argument);
  cameras[1].image = cameras[1].image.rowRange(0, 200);
  EXPECT_THROW(mapper.Add(cameras), std::invalid_argument);
  EXPECT_EQ(mapper.Add(cameras[0].image, cameras[0].time).status, PoseStatus::kTracked);
  EXPECT_EQ(mapper.Finish().frames.size(), 3);
}

}  // namespace
}  // namespace ekfsfm
