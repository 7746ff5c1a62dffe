// What a map keeps in step by itself.

#include <gmock/gmock.h>

#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

TEST(Map, GivesEachImageTheCameraOfItsGroupAndZoom) {
  Map map = ChainMap(100);
  map.SetZoom(1, 2);
  map.SetCamera(0, {Zoomed(kPinhole, 1.5), {640, 480}});
  EXPECT_EQ(map.ImageOf(0).camera.fx, 1.5 * kPinhole.fx);
  EXPECT_EQ(map.ImageOf(1).camera.fx, 3 * kPinhole.fx);
  map.Regroup({{}, {kPinhole, {640, 480}}}, std::array{1});
  EXPECT_EQ(map.GroupOf(1), 1);
  EXPECT_EQ(map.ImageOf(1).camera.fx, 2 * kPinhole.fx);
}

TEST(Map, GivesEachImageTheMotionOfItsReadoutUnlessThatWasFitted) {
  Map map = ChainMap(100);
  for (const ViewId view : {0, 1}) map.SetVelocity(view, {{0, 2, 0}});
  map.SetShutterMotion(1, {{0, 7, 0}}, true);
  map.SetShutter({Shutter::Kind::kRolling, 0.25});
  EXPECT_EQ(map.ImageOf(0).shutter_motion.skew.y(), 0.5);
  EXPECT_EQ(map.ImageOf(1).shutter_motion.skew.y(), 7);
}

TEST(Map, MovesFramesImagesAndPointsTogetherIntoAnotherSubmap) {
  Map map = ChainMap(100);
  map.Append(ChainMap(100));
  ASSERT_THAT(map.KeyframesOf(1), testing::ElementsAre(4, 5, 6, 7));
  EXPECT_EQ(map.EdgeOf(5).from, 4);
  const Similarity3 motion{2, ExpRotation({0.3, 0, 0}), {1, 2, 3}};
  map.MoveSubmap(1, 0, motion);
  EXPECT_THAT(map.SubmapsBySize(), testing::ElementsAre(0));
  EXPECT_LT(PoseDistance(map.FrameOf(5).rig_from_world, motion.MoveCamera(map.PoseOf(1))), 1e-12);
  ASSERT_EQ(map.MatchesOf(5).size(), 100U);
  for (const auto& [keypoint, point] : map.MatchesOf(5))
    EXPECT_LT(map.ReprojectionError(map.Point(point).position, {5, keypoint}), 1);
}

TEST(MapDeathTest, RefusesWhatWouldBreakATrackOrCrossSubmaps) {
  GTEST_FLAG_SET(death_test_style, "threadsafe");
  Map map = ChainMap(100);
  map.Append(ChainMap(100));
  EXPECT_DEATH(map.SetFeatures(0, {}), "tracks lead to its keypoints");
  EXPECT_DEATH(map.SetEdge(5, {1}), "ShareAWorld");
}

}  // namespace
}  // namespace ekfsfm
