// Each kind of capture that invites a wrong model, rendered.

#include <gmock/gmock.h>

#include <opencv2/imgproc.hpp>

#include "pose/rotation.h"
#include "tests/support/geometry.h"
#include "tests/support/panels.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

using testing::Contains;
using testing::HasSubstr;

void WalkPast(double x, int views, std::vector<Rigid3>& poses) {
  for (int i = 0; i < views; ++i)
    poses.push_back(LookAt({x + 0.35 * (i - views / 2.0), -5, 0.1 * (i % 2)}, {x, 0, 0}));
}

TEST(Trust, ALookAlikeDoesNotTieTwoPlaces) {
  std::vector<Panel> panels;
  std::vector<Rigid3> poses;
  for (const int x : {0, 100}) {
    panels.push_back(Upright({1.0 * x, 0, 0}, 10, 7, 10 + x));
    panels.push_back(Upright({1.0 * x, -0.8, 0}, 2, 1.6, 1));
    WalkPast(x, 6, poses);
  }
  const MappedScene mapped(Film(panels, poses), kFilmCamera);
  EXPECT_NE(mapped.online[6].status, PoseStatus::kNoPose) << "the poster should mislead at first";
  ASSERT_EQ(mapped.result.models.size(), 2U);
  for (int i = 0; i < 12; ++i) EXPECT_EQ(mapped.result.frames[i].model, i / 6);
}

// Eleven views that leave a facade behind, and then so many of its twin elsewhere.
std::vector<cv::Mat> FilmTwinFacades(int views_of_twin) {
  std::vector<Panel> panels;
  for (const int x : {0, 100}) {
    panels.push_back(Upright({x + 3.0, 0, 0}, 18, 6, 10 + x));
    panels.push_back(Upright({1.0 * x, -0.5, 1.45}, 7, 4, 1));
  }
  std::vector<double> path = {-1.2, -0.6, 0.0, 0.6, 1.2, 2.2, 3.2, 4.2, 5.2, 6.2, 7.2};
  for (int i = 0; i < views_of_twin; ++i) path.push_back(99.7 + 0.3 * i);
  std::vector<Rigid3> poses;
  poses.reserve(path.size());
  for (const double x : path) poses.push_back(LookAt({x, -4.5, 0}, {x, 0, 0.1}));
  return Film(panels, poses);
}

TEST(Trust, ALoneViewOfALookAlikeIsGivenAwayByWhatSurroundsIt) {
  const std::vector<cv::Mat> images = FilmTwinFacades(1);
  const MappedScene mapped(images, kFilmCamera);
  EXPECT_NE(mapped.online[11].status, PoseStatus::kNoPose) << "the twin should mislead at first";
  EXPECT_EQ(mapped.result.models.at(0).frames, 11);
  EXPECT_EQ(mapped.result.frames[11].model, -1);
}

TEST(Trust, ViewsAfterAJumpGoWithItEvenWhereOlderKeyframesCouldStandIn) {
  const MappedScene mapped(FilmTwinFacades(4), kFilmCamera);
  ASSERT_EQ(mapped.result.models.size(), 2U);
  for (int i = 0; i < 15; ++i) EXPECT_EQ(mapped.result.frames[i].model, i / 11);
}

TEST(Trust, TwoViewsRefuteAPoseThatTheirOwnMatchesDoNotFit) {
  const Scene scene = OrbitScene(2, 1);
  const Eigen::Vector2i size(scene.size.width, scene.size.height);
  Map map({.cameras = {{scene.camera, size}}});
  for (const cv::Mat& image : RenderAll(scene))
    map.SetFeatures(map.AddView(map.ViewCount(), {0, size}), FeatureExtractor({}).Extract(image));
  const Rigid3 truth = scene.cam_from_world[1] * scene.cam_from_world[0].Inverse();
  PairGeometry pairs(map, {}, 0);
  EXPECT_FALSE(pairs.Refutes(0, 1, truth));
  // The scene's mirror image, turning the other way.
  EXPECT_TRUE(pairs.Refutes(0, 1, {truth.rotation.conjugate(), -truth.translation}));

  // The same focal length, with a distortion that bends the pose.
  const auto turn = [&] {
    return pairs.Between(0, 1).value_or(TwoViewPose{}).second_from_first.rotation;
  };
  const Eigen::Quaterniond before = turn();
  Camera distorted = scene.camera;
  distorted.k1 = -0.3;
  map.SetCamera(0, {distorted, size});
  EXPECT_GT(turn().angularDistance(before), 1e-3);

  // As when a non-keyframe is withdrawn, and the camera has changed since.
  map.SetFeatures(1, {});
  map.SetCamera(0, {Zoomed(scene.camera, 1.1), size});
  EXPECT_FALSE(pairs.Between(0, 1).has_value());
}

TEST(Trust, AJumpOntoRepeatedWallpaperEndsOnTheRightRepeat) {
  // The jump is to a poster that was not seen yet, and the way back passes the first.
  std::vector<Panel> panels = {Upright({3, 0, 0}, 18, 6, 10)};
  for (const int x : {0, 7}) panels.push_back(Upright({1.0 * x, -0.8, 0}, 2, 1.6, 1));
  std::vector<Rigid3> poses;
  for (const double x :
       {-0.8, -0.4, 0.0, 0.4, 0.8, 7.4, 7.0, 6.5, 5.8, 5.0, 4.2, 3.4, 2.6, 1.8, 1.1})
    poses.push_back(LookAt({x, -4.5, 0}, {x, 0, 0.1}));
  const MappedScene mapped(Film(panels, poses), kFilmCamera);
  ASSERT_EQ(mapped.result.models.size(), 1U);
  EXPECT_GE(mapped.result.models[0].frames, 14);
  EXPECT_LT(mapped.Errors(poses).position_rmse, 0.02);
}

TEST(Trust, APartThatFitsTwoRepeatsEquallyWellIsJoinedToNeither) {
  std::vector<Panel> panels = {Upright({10, 0, 0}, 32, 6, 10)};
  for (const int x : {0, 11}) panels.push_back(Upright({1.0 * x, -0.5, 0}, 8, 6, 1));
  std::vector<Rigid3> poses;
  const auto look_at = [&](double x) { poses.push_back(LookAt({x, -4.5, 0}, {x, 0, 0.1})); };
  for (int i = 0; i < 21; ++i) look_at(i - 1.5);
  for (int i = 0; i < 5; ++i) look_at(10.2 + 0.4 * i);
  const std::vector<cv::Mat> images = Film(panels, poses);
  const MappedScene mapped(images, kFilmCamera);
  ASSERT_EQ(mapped.result.models.size(), 2U);
  for (int i = 0; i < 26; ++i) EXPECT_EQ(mapped.result.frames[i].model, i / 21);
}

TEST(Trust, PlacesViewsByTwoViewGeometryWhereTheFilterHasTooFewPoints) {
  const Scene scene = OrbitScene(7, 1);
  MappingOptions options;
  options.registration.filter.min_inliers = 100'000;
  const MappedScene mapped(RenderAll(scene), scene.camera, options);
  EXPECT_EQ(mapped.statistics.placed_by_pair, 5);
  EXPECT_EQ(mapped.result.models.at(0).frames, 7);
  EXPECT_LT(mapped.Errors(scene.cam_from_world).position_rmse, 0.003);
}

TEST(Trust, KeepsTrackingThroughATurnOnTheSpotAndSplitsWhereItsScaleIsOpen) {
  std::vector<Panel> room;
  AddBox({.translation = {-5, -4, -2}}, {10, 8, 4}, 70, 1, room);
  std::vector<Rigid3> poses;
  Eigen::Vector3d eye(-1.5, 0, 0);
  double heading = 1.1;
  for (int i = 0; i < 26; ++i) {
    poses.push_back(LookAt(eye, eye + Eigen::Vector3d(std::cos(heading), std::sin(heading), 0)));
    const bool is_turning = i >= 5 && i < 20;
    heading += is_turning ? Radians(11) : 0;
    eye.x() += is_turning ? 0 : 0.3;
  }
  const MappedScene mapped(Film(room, poses), kFilmCamera);
  const auto turn_of = [](const Rigid3& from, const Rigid3& to) {
    return (to * from.Inverse()).rotation;
  };
  EXPECT_LT(turn_of(mapped.online[4].cam_from_world, mapped.online[25].cam_from_world)
                .angularDistance(turn_of(poses[4], poses[25])),
            Radians(1));
  const std::vector<ReconstructedFrame>& frames = mapped.result.frames;
  ASSERT_EQ(mapped.result.models.size(), 2U);
  EXPECT_EQ(frames[0].model, frames[5].model);
  EXPECT_EQ(frames[20].model, frames[25].model);
  EXPECT_EQ(frames[0].model + frames[25].model, 1);
}

// A wall in low relief.
std::vector<Panel> NearlyFlat() {
  return {Upright({0, 0, 0}, 30, 14, 3), Upright({-2, -0.1, 1}, 5, 3, 4),
          Upright({4, -0.15, -1}, 4, 3, 5)};
}

const MappingOptions kUnknownCamera{.refinement = {.estimate_camera = true}};

TEST(Trust, MapsASurveyWhoseViewsOverlapByLessThanHalf) {
  std::vector<Rigid3> poses;
  Dice dice(4);
  for (int i = 0; i < 15; ++i) {
    const int strip = i / 5;
    const Eigen::Vector3d at(3.5 * (strip == 1 ? 2 - i % 5 : i % 5 - 2), 0, 1.5 * (strip - 1));
    poses.push_back(LookAt(at - 5 * Eigen::Vector3d::UnitY(), at + dice.InCube(0.1)));
  }
  const MappedScene mapped(Film(NearlyFlat(), poses), kFilmCamera, kUnknownCamera);
  ASSERT_EQ(mapped.result.models.at(0).frames, 15);
  EXPECT_LT(mapped.Errors(poses).position_rmse, 0.05);
}

TEST(Trust, DoesNotTakeANearlyFlatSurfaceForAZoom) {
  std::vector<Rigid3> poses;
  Dice dice(4);
  for (int i = 0; i < 20; ++i) {
    const Eigen::Vector3d at(0.5 * i - 5, 0, std::sin(0.7 * i));
    poses.push_back(LookAt(at + Eigen::Vector3d(std::sin(0.5 * i), -4 + std::cos(0.9 * i), 0),
                           at + dice.InCube(0.3)));
  }
  const MappedScene mapped(Film(NearlyFlat(), poses), Zoomed(kFilmCamera, 1.5), kUnknownCamera);
  ASSERT_EQ(mapped.result.models.at(0).frames, 20);
  EXPECT_EQ(mapped.result.cameras.size(), 1U);
  EXPECT_NEAR(mapped.result.camera.fx / kFilmCamera.fx, 1, 0.02);
  EXPECT_LT(mapped.Errors(poses).position_rmse, 0.03);
}

TEST(Trust, KeepsTheFocalLengthThatTheViewsDoNotDetermine) {
  // A camera that never turns, with a principal point that is not where it is thought to be.
  std::vector<Rigid3> poses(10);
  for (int i = 0; i < 10; ++i) poses[i] = LookAt({0.5 * i - 2, -5, 0}, {0.5 * i - 2, 0, 0});
  const std::vector<cv::Mat> images =
      Film({Upright({0, 0, 0}, 14, 6, 3), Upright({0, -1, 0}, 9, 1, 4)}, poses);
  const MappedScene mapped(
      images, {.fx = 520, .fy = 520, .cx = 325, .cy = 235},
      {.refinement = {.estimate_camera = true, .calibration = {.tag = {.focal_length = 520}}}});
  EXPECT_EQ(mapped.result.models.at(0).frames, 10);
  EXPECT_NEAR(mapped.result.camera.fx, 520, 5);
}

TEST(Trust, LeavesOutTheBackdropOfATurntable) {
  const Scene scene = OrbitScene(8, 1);
  const cv::Mat backdrop = Film({Upright({0, 0, 0}, 8, 6, 5)}, {LookAt({0, -5, 0}, {0, 0, 0})})[0];
  cv::Mat1b around(scene.size, 255);
  cv::circle(around, {320, 240}, 170, 0, cv::FILLED);
  std::vector<cv::Mat> images = RenderAll(scene);
  for (cv::Mat& image : images) backdrop.copyTo(image, around);
  const MappedScene mapped(images, scene.camera);
  EXPECT_EQ(mapped.result.models.at(0).frames, 8);
  EXPECT_LT(mapped.Errors(scene.cam_from_world).position_rmse, 0.01);
  EXPECT_THAT(mapped.result.warnings, Contains(HasSubstr("fixed in the frame")));
}

TEST(Trust, FollowsTheSceneAndNotWhatMovesInFrontOfIt) {
  const Scene scene = WithLorry(OrbitScene(8, 1));
  const MappedScene mapped(RenderAll(scene), scene.camera);
  EXPECT_EQ(mapped.result.models.at(0).frames, 8);
  EXPECT_LT(mapped.Errors(scene.cam_from_world).position_rmse, 0.01);
  EXPECT_THAT(mapped.result.warnings, Contains(HasSubstr("move on their own")));
}

}  // namespace
}  // namespace ekfsfm
