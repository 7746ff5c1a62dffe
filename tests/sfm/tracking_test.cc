#include <opencv2/imgproc.hpp>

#include "sfm/objects/first_pose.h"
#include "sfm/objects/object_tracker.h"
#include "tests/support/files.h"
#include "tests/support/geometry.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

TEST(Mesh, CastsRaysAndMeasuresDistances) {
  const Mesh box = Mesh::Box({4, 2, 1});
  const SurfacePoint hit =
      box.Cast({1, 1, 5}, {0.1, 0, -1}).value_or(SurfacePoint{{0, 0, 0}, {0, 0, 0}});
  EXPECT_LT((hit.position - Eigen::Vector3d(1.4, 1, 1)).norm(), 1e-12);
  EXPECT_EQ(hit.normal, Eigen::Vector3d(0, 0, 1));
  EXPECT_FALSE(box.Cast({1, 1, 5}, {0, 0, 1}));
  EXPECT_FALSE(box.IsVisibleFrom({1, 1, 5}, {1, 1, 0}));
  EXPECT_NEAR(box.DistanceTo({7, 6, 0.5}), 5, 1e-12);
  EXPECT_NEAR(box.DistanceTo({1, 1, 3}), 2, 1e-12);
  EXPECT_EQ(box.Wireframe().size(), 12U);
}

TEST(FirstPose, FitsGoodCornersAndNamesWhatIsWrongWithBadOnes) {
  const BoxScene scene(1, 0);
  const Mesh mesh = Mesh::Box(scene.box_size);
  const auto error = [&](const std::vector<Correspondence>& corners) {
    return ErrorOf([&] { PoseFromCorners(corners, mesh, scene.camera); });
  };
  EXPECT_LT(PoseDistance(PoseFromCorners(std::span(scene.corners).last(4), mesh, scene.camera),
                         scene.cam_from_world[0]),
            1e-4);

  std::vector<Correspondence> corners = scene.corners;
  EXPECT_THAT(error({corners[0], corners[1], corners[2]}), HasSubstr("at least 4"));
  EXPECT_THAT(
      error(
          {{{0, 0, 0}, {1, 5}}, {{3, 0, 0}, {80, 9}}, {{6, 0, 0}, {7, 70}}, {{9, 0, 0}, {50, 50}}}),
      HasSubstr("collinear"));
  std::swap(corners[0].pixel, corners[3].pixel);
  EXPECT_THAT(error(corners), HasSubstr("the best pose misses"));
  corners[1].point = {240, 0, 0};
  EXPECT_THAT(error(corners), HasSubstr("corner 2 does not fit the mesh"));
}

TEST(ObjectTracker, FollowsABoxAndFindsItAgainAfterAnOcclusion) {
  const BoxScene scene(120, 0);
  const auto tracker =
      MakeObjectTracker(Mesh::Box(scene.box_size), scene.camera, scene.cam_from_world[0], {});
  double rotation = 0;
  double translation = 0;
  int tracked = 0;
  for (int i = 0; i < 120; ++i) {
    const PoseEstimate pose = tracker->Track(ToGrey(scene.render(i)), i / 30.0);
    const bool lost = pose.status == PoseStatus::kNoPose;
    if (i >= scene.first_hidden && i <= scene.last_hidden) {
      EXPECT_TRUE(lost) << i;
    } else if (i < scene.first_hidden - 6 || i >= scene.last_hidden + 5) {
      EXPECT_FALSE(lost) << i;
    }
    if (lost) continue;
    ++tracked;
    rotation += PaperRotationError(pose.cam_from_world, scene.cam_from_world[i]);
    translation += PaperTranslationError(pose.cam_from_world, scene.cam_from_world[i]);
  }
  EXPECT_LT(rotation / tracked, 0.5);
  EXPECT_LT(translation / tracked, 0.5);
}

TEST(ObjectTracker, FollowsABoxThroughAFisheyeAndOnASphere) {
  const BoxScene scene(120, 0);
  const cv::Size size = scene.render(0).size();
  for (const Lens lens : {Lens::kFisheye, Lens::kEquirectangular}) {
    Camera camera = scene.camera;
    camera.lens = lens;
    camera.k1 = lens == Lens::kFisheye ? -0.3 : 0;
    cv::Mat2f sources(size);
    sources.forEach([&](cv::Vec2f& source, const int* at) {
      const Eigen::Vector2f pixel =
          scene.camera.Project(camera.Unproject({at[1], at[0]})).cast<float>();
      source = {pixel.x(), pixel.y()};
    });
    const auto tracker =
        MakeObjectTracker(Mesh::Box(scene.box_size), camera, scene.cam_from_world[0], {});
    for (int i = 0; i < 25; ++i) {
      cv::Mat image;
      cv::remap(ToGrey(scene.render(i)), image, sources, cv::noArray(), cv::INTER_LINEAR);
      const PoseEstimate pose = tracker->Track(image, i / 30.0);
      EXPECT_LT(PaperTranslationError(pose.cam_from_world, scene.cam_from_world[i]), 0.1) << i;
    }
  }
}

TEST(ObjectTracker, RefusesAnObjectWithoutTexture) {
  const BoxScene scene(1, 0);
  const auto tracker =
      MakeObjectTracker(Mesh::Box(scene.box_size), scene.camera, scene.cam_from_world[0], {});
  EXPECT_THAT(ErrorOf([&] { tracker->Track(cv::Mat1b(scene.size, 100), 0); }),
              HasSubstr("needs texture"));
}

}  // namespace
}  // namespace ekfsfm
