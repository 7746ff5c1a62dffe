#include <gtest/gtest.h>

#include "sfm/backend/calibration/camera_groups.h"
#include "sfm/backend/calibration/velocities.h"
#include "tests/support/maps.h"
#include "tests/support/room.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

constexpr Camera kRoomCamera{400, 400, 255.5, 191.5};
constexpr Camera kRoomFisheye{
    .fx = 155, .fy = 155, .cx = 255.5, .cy = 255.5, .k1 = 0.01, .lens = Lens::kFisheye};

struct MappedWalk : MappedScene {
  // `shoot` takes the room and a time. All frames must be registered, and turned right.
  template <typename Shoot>
  MappedWalk(int frames, double step, const Camera& camera, const MappingOptions& options,
             const Shoot& shoot)
      : MappedScene(Shots(frames, step, shoot), camera, options) {
    std::vector<Rigid3> truth(frames);
    for (int i = 0; i < frames; ++i) truth[i] = Room::PoseAt(i * step);
    EXPECT_EQ(result.models.at(0).frames, frames);
    position_error = Errors(truth).position_rmse;
  }

  template <typename Shoot>
  static std::vector<cv::Mat> Shots(int frames, double step, const Shoot& shoot) {
    const Room room;
    std::vector<cv::Mat> images(frames);
    for (int i = 0; i < frames; ++i) images[i] = shoot(room, i * step);
    return images;
  }

  [[nodiscard]] const SceneCamera& CameraOf(int frame) const {
    return result.cameras[result.frames[frame].camera];
  }

  double position_error = 0;
};

MappingOptions Estimating() { return {.refinement = {.estimate_camera = true}}; }

TEST(Cameras, AWideLensUsesPointsBesideAndBehindIt) {
  for (const auto& [lens, size] : {std::pair(kRoomFisheye, cv::Size(512, 512)),
                                   {Camera::Equirectangular(1024, 512), {1024, 512}}}) {
    const MappedWalk walk(8, 1.5, lens, {},
                          [&, camera = lens, sides = size](const Room& room, double time) {
                            return room.Shoot(camera, sides, time);
                          });
    EXPECT_LT(walk.position_error, 0.003);
    int behind = 0;
    for (const ScenePoint& point : walk.result.models[0].points)
      behind += (walk.result.frames[point.track[0].frame].cam_from_world * point.position).z() < 0
                    ? 1
                    : 0;
    EXPECT_GT(behind, 50);
  }
}

TEST(Cameras, AGuessedPinholeTurnsOutToBeAFisheye) {
  const MappedWalk walk(12, 1, {512, 512, 255.5, 255.5}, Estimating(),
                        [](const Room& room, double time) {
                          return room.Shoot(kRoomFisheye, {512, 512}, time);
                        });
  const SceneCamera& found = walk.CameraOf(0);
  EXPECT_EQ(found.camera.lens, Lens::kFisheye);
  EXPECT_NEAR(found.camera.fx, 155, 4 * found.sigma.fx);
  EXPECT_LT(found.sigma.fx, 0.5);
  EXPECT_LT(walk.position_error, 0.003);
}

TEST(Cameras, OnlyWhatTheViewsAskForIsEstimated) {
  const auto found_for = [](const Camera& truth) {
    MappingOptions options = Estimating();
    options.refinement.calibration.may_change_lens = false;
    const MappedWalk walk(14, 1, {512, 512, 255.5, 191.5}, options,
                          [&](const Room& room, double time) {
                            return room.Shoot(truth, {512, 384}, time);
                          });
    EXPECT_EQ(walk.result.cameras.size(), 1U);
    return walk.CameraOf(0);
  };
  const SceneCamera plain = found_for(kRoomCamera);
  EXPECT_NEAR(plain.camera.fx, 400, 1);
  EXPECT_EQ(plain.camera,
            (Camera{plain.camera.fx, plain.camera.fx, 255.5, 191.5, plain.camera.k1}));
  EXPECT_EQ(plain.sigma.cx, 0);

  const SceneCamera odd = found_for({330, 337, 265, 184, -0.28, 0.075});
  EXPECT_NEAR(odd.camera.fx, 330, 1.5);
  EXPECT_NEAR(odd.camera.fy, 337, 1.5);
  EXPECT_NEAR(odd.camera.cx, 265, 1);
  EXPECT_NEAR(odd.camera.k2, 0.075, 0.01);
  EXPECT_GT(odd.sigma.k2, 0);
}

TEST(Cameras, AZoomIsFollowedFromTheImagesAlone) {
  const auto zoom_at = [](double time) { return 1 + 0.08 * std::clamp(time - 5, 0.0, 5.0); };
  const MappedWalk walk(60, 0.25, kRoomCamera, Estimating(), [&](const Room& room, double time) {
    return room.Roll(Zoomed(kRoomCamera, zoom_at(time)), {512, 384}, time, 0);
  });
  // Non-keyframes cut the corners where the zoom starts and stops.
  for (int i = 0; i < 60; ++i)
    EXPECT_NEAR(walk.CameraOf(i).camera.fx / (400 * zoom_at(0.25 * i)), 1,
                walk.result.frames[i].keyframe ? 0.01 : 0.02)
        << i;
  EXPECT_LT(walk.position_error, 0.015);
}

TEST(Cameras, TwoThatTakeTurnsAreToldApartByTheImagesAlone) {
  const auto focal_of = [](int frame) { return frame % 2 == 0 ? 400 : 412; };
  const MappedWalk walk(14, 1, kRoomCamera, Estimating(), [&](const Room& room, double time) {
    return room.Roll(Zoomed(kRoomCamera, focal_of(cvRound(time)) / 400.0), {512, 384}, time, 0);
  });
  EXPECT_EQ(walk.result.cameras.size(), 2U);
  EXPECT_NE(walk.CameraOf(0).group, walk.CameraOf(1).group);
  for (int i = 0; i < 14; ++i) EXPECT_NEAR(walk.CameraOf(i).camera.fx, focal_of(i), 1) << i;
  EXPECT_LT(walk.position_error, 0.001);
}

TEST(Cameras, OnePhotographAtAnotherSettingKeepsItsFocalLength) {
  const auto zoom_at = [](double time) { return time == 9 ? 1.25 : 1; };
  const MappedWalk walk(21, 0.5, kRoomCamera, Estimating(), [&](const Room& room, double time) {
    return room.Roll(Zoomed(kRoomCamera, zoom_at(time)), {512, 384}, time, 0);
  });
  for (int i = 0; i < 21; ++i)
    EXPECT_NEAR(walk.CameraOf(i).camera.fx, 400 * zoom_at(0.5 * i), 2) << i;
  EXPECT_LT(walk.position_error, 0.005);
}

TEST(Cameras, ARollingShutterIsMeasuredAndAGlobalOneIsFoundAsOne) {
  const auto walk_with = [](double frames_to_read, std::optional<double> given) {
    return MappedWalk(60, 0.25, kRoomCamera,
                      {.refinement = {.calibration = {.readout = given, .is_video = true}}},
                      [&](const Room& room, double time) {
                        return room.Roll(kRoomCamera, {512, 384}, time, 0.25 * frames_to_read);
                      });
  };
  const MappedWalk rolling = walk_with(0.8, std::nullopt);
  EXPECT_EQ(rolling.result.shutter.kind, Shutter::Kind::kRolling);
  EXPECT_NEAR(rolling.result.shutter.readout, 0.8, 0.05);
  EXPECT_LT(rolling.position_error, 0.4 * walk_with(0.8, 0).position_error);
  const Shutter global = walk_with(0, std::nullopt).result.shutter;
  EXPECT_EQ(global.kind, Shutter::Kind::kGlobal);
  EXPECT_EQ(global.readout, 0);
}

TEST(Cameras, ARollingShutterIsFoundInVideoThatKltSeldomFollows) {
  const Room room;
  std::vector<cv::Mat> images(40);
  double time = 0;
  for (int i = 0; i < std::ssize(images); ++i) {
    const double step = std::min(0.1 + 0.15 * i, 1.2);
    images[i] = room.Roll(kRoomCamera, {512, 384}, time + step / 2, 0.2 * step);
    time += step;
  }
  const MappedScene walk(images, kRoomCamera);
  EXPECT_LT(4 * walk.statistics.followed_by_flow, std::ssize(images));
  EXPECT_EQ(walk.result.shutter.kind, Shutter::Kind::kRolling);
  EXPECT_NEAR(walk.result.shutter.readout, 0.2, 0.05);
}

TEST(Cameras, ACutInAVideoIsNoVelocity) {
  std::vector<Rigid3> poses(10);
  for (int i = 0; i < 10; ++i) poses[i] = {ExpRotation({0, 0.01 * i + (i < 5 ? 0 : 0.5), 0})};
  Map map = MapOf(poses, {}, 0);
  const std::vector<ViewId> views = map.ViewsOf(0);
  for (const ViewId view : views) map.SetDepth(view, 1);
  UpdateVelocities(map, views, true);
  for (const ViewId view : views)
    EXPECT_NEAR(map.ImageOf(view).velocity.skew.norm(), 0.01, 1e-6) << view;
}

TEST(Cameras, FramesAreGroupedBySizeAndTag) {
  const CalibrationOptions options{.size = {640, 480}, .tag = {1, 500, {}, 7}};
  Map map({.cameras = {UsualGroup({500, 500, 319.5, 239.5}, false, options)}});
  const std::vector<CameraGroup>& groups = map.Cameras();
  const auto group_of = [&](int width, int height, const CameraTag& tag) {
    return GroupFor({width, height}, tag, options, map);
  };
  EXPECT_EQ(group_of(636, 482, {1, 498}), 0);
  EXPECT_EQ(group_of(640, 480, {}), 0);
  EXPECT_EQ(group_of(480, 640, {1, 500}), 1);
  EXPECT_EQ(group_of(640, 480, {1, 700}), 2);
  EXPECT_EQ(group_of(640, 480, {2, 500}), 3);
  EXPECT_EQ(group_of(320, 240, {}), 4);
  EXPECT_EQ(group_of(480, 640, {}), 1);
  EXPECT_EQ(group_of(640, 480, {1, 500, {}, 7}), 0);
  EXPECT_EQ(group_of(640, 480, {1, 500, {}, 8}), 5);
  // This group's first file had no serial number.
  EXPECT_EQ(group_of(640, 480, {2, 500, {}, 9}), 3);
  EXPECT_EQ(group_of(640, 480, {2, 500, {}, 10}), 6);
  EXPECT_EQ(groups[1].camera, (Camera{500, 500, 239.5, 319.5}));
  EXPECT_DOUBLE_EQ(groups[2].camera.fx, 700);
  EXPECT_DOUBLE_EQ(groups[4].camera.fx, 250);
  EXPECT_TRUE(groups[0].free.none());
  EXPECT_TRUE(groups[4].free[LensParameter::kFocal]);
}

}  // namespace
}  // namespace ekfsfm
