#include "ekfsfm/sfm/mapper.h"

#include <Eigen/Cholesky>
#include <opencv2/imgproc.hpp>

#include "tests/support/files.h"
#include "tests/support/geometry.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

// Views of the orbit in any order.
Scene OrbitViews(const std::vector<int>& indices) {
  const std::vector<Rigid3> ring = OrbitScene(48, 1).cam_from_world;
  std::vector<Rigid3> poses(indices.size());
  for (size_t i = 0; i < poses.size(); ++i) poses[i] = ring[indices[i]];
  return BlocksSeenFrom(poses, 1);
}

void ExpectWholeAndAccurate(const MappedScene& mapped, const Scene& scene,
                            double max_position_rmse) {
  ASSERT_EQ(mapped.result.models.size(), 1U) << mapped.result.failure;
  EXPECT_EQ(mapped.result.models[0].frames, std::ssize(scene.cam_from_world));
  EXPECT_LT(mapped.Errors(scene.cam_from_world).position_rmse, max_position_rmse);
}

TEST(Mapper, ReconstructsOnlineWithAndWithoutRefinement) {
  const Scene scene = OrbitScene(12, 1);
  const std::vector<cv::Mat> images = RenderAll(scene);
  const MappedScene refined(images, scene.camera);
  ExpectWholeAndAccurate(refined, scene, 0.002);
  EXPECT_THAT(refined.result.warnings, testing::IsEmpty());
  EXPECT_EQ(refined.online[0].status, PoseStatus::kNoPose);
  EXPECT_EQ(refined.online[2].status, PoseStatus::kStarted);
  for (size_t i = 3; i < images.size(); ++i)
    EXPECT_EQ(refined.online[i].status, PoseStatus::kTracked);
  ExpectWholeAndAccurate(MappedScene(images, scene.camera, {.refinement = {.enabled = false}}),
                         scene, 0.01);
}

TEST(Mapper, ThePapersPipelineMakesEveryViewAKeyframe) {
  const Scene scene = OrbitScene(8, 1);
  const MappedScene mapped(RenderAll(scene), scene.camera,
                           {.preset = Preset::kPaper, .refinement = {.enabled = false}});
  ExpectWholeAndAccurate(mapped, scene, 0.03);
  for (const ReconstructedFrame& frame : mapped.result.frames) EXPECT_TRUE(frame.keyframe);
  // Nothing moves a view after the filter has placed it.
  EXPECT_LT(PoseDistance(mapped.result.frames[5].cam_from_world, mapped.online[5].cam_from_world),
            1e-12);
}

TEST(Mapper, FinalCovariancesDescribeTheErrorsInTheirGauge) {
  double nees = 0;
  constexpr int kScenes = 4;
  constexpr int kViews = 8;
  for (int seed = 10; seed < 10 + kScenes; ++seed) {
    const Scene scene = OrbitScene(kViews, seed);
    // The covariances allow for a calibration that is a little off, as every real one is.
    Dice dice(seed);
    Camera given = Zoomed(scene.camera, 1 + dice.Normal(0.002));
    given.cx += dice.Normal(1);
    given.cy += dice.Normal(1);
    const std::vector<ReconstructedFrame> frames =
        MappedScene(RenderAll(scene), given).result.frames;
    const std::vector<Rigid3>& truth = scene.cam_from_world;
    const double scale =
        (frames.back().cam_from_world.Centre() - frames[0].cam_from_world.Centre()).norm() /
        (truth.back().Centre() - truth[0].Centre()).norm();
    const Similarity3 model_from_truth =
        Similarity3::FromRigid(frames[0].cam_from_world.Inverse()) * Similarity3{scale} *
        Similarity3::FromRigid(truth[0]);
    for (int i = 1; i < kViews; ++i) {
      const Vector6d error =
          PoseDifference(frames[i].cam_from_world, model_from_truth.MoveCamera(truth[i]));
      nees += error.dot(frames[i].covariance.llt().solve(error)) / (6 * kScenes * (kViews - 1));
    }
  }
  EXPECT_GT(nees, 0.4);
  EXPECT_LT(nees, 2.5);
}

TEST(Mapper, FollowsSlowVideoByFlowAndStillPosesEveryFrame) {
  const Scene scene = LoopScene(70, 1);
  const MappedScene mapped(RenderAll(scene), scene.camera);
  ExpectWholeAndAccurate(mapped, scene, 0.003);
  EXPECT_GT(mapped.statistics.followed_by_flow, 25);
}

TEST(Mapper, GivesTheLastFrameFeaturesOfItsOwnIfFlowFollowedIt) {
  const auto flow_points = static_cast<std::ptrdiff_t>(RegistrationOptions{}.flow.points);
  const Scene scene = LoopScene(30, 1);
  const MappedScene mapped(RenderAll(scene), scene.camera);
  ASSERT_LE(mapped.online.back().inliers, flow_points);
  const std::vector<ScenePoint>& points = mapped.result.models.at(0).points;
  EXPECT_GT(std::count_if(points.begin(), points.end(),
                          [](const ScenePoint& point) { return point.track.back().frame == 29; }),
            flow_points);
}

TEST(Mapper, ClosesALoop) {
  std::vector<int> ring;
  for (int i = 0; i < 48; i += 2) ring.push_back(i);
  const Scene scene = OrbitViews(ring);
  const MappedScene mapped(RenderAll(scene), scene.camera);
  ExpectWholeAndAccurate(mapped, scene, 0.003);
  const std::vector<ScenePoint>& points = mapped.result.models[0].points;
  EXPECT_GT(std::count_if(points.begin(), points.end(),
                          [](const ScenePoint& point) {
                            return point.track.front().frame == 0 && point.track.back().frame == 23;
                          }),
            200);
}

TEST(Mapper, RecoversFromBlankAndBlurredFramesAndAJump) {
  const Scene scene = OrbitViews({0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 47, 46});
  std::vector<cv::Mat> images = RenderAll(scene);
  images[5] = cv::Scalar::all(0);
  cv::blur(images[6], images[6], {90, 90});
  const MappedScene mapped(images, scene.camera);
  ASSERT_EQ(mapped.result.models.size(), 1U);
  EXPECT_EQ(mapped.result.frames[5].reason, "too few features");
  EXPECT_EQ(mapped.result.models[0].frames, 13);
  EXPECT_EQ(mapped.online[13].status, PoseStatus::kRestarted);
  EXPECT_LT(mapped.Errors(scene.cam_from_world).position_rmse, 0.004);
}

TEST(Mapper, MergesSubmapsOnceTheyOverlap) {
  const Scene corridor = LoopScene(400, 1);
  Scene scene = corridor;
  scene.cam_from_world.clear();
  std::vector<cv::Mat> images;
  // A few steps, then a jump out of sight, and the way back.
  for (const int frame :
       {0, 6, 12, 18, 130, 122, 114, 106, 98, 90, 82, 74, 66, 58, 50, 42, 34, 26}) {
    scene.cam_from_world.push_back(corridor.cam_from_world[frame]);
    images.push_back(corridor.render(frame));
  }
  const MappedScene mapped(images, scene.camera);
  ExpectWholeAndAccurate(mapped, scene, 0.004);
  EXPECT_EQ(mapped.statistics.merges, 1);
}

TEST(Mapper, KeepsSubmapsThatNeverMerge) {
  const Scene scene = OrbitScene(4, 1);
  std::vector<cv::Mat> images = RenderAll(scene);
  for (const cv::Mat& image : RenderAll(OrbitScene(5, 2))) images.push_back(image);
  const Reconstruction result = MappedScene(images, scene.camera).result;
  ASSERT_EQ(result.models.size(), 2U);
  EXPECT_EQ(result.models[0].frames, 5);
  EXPECT_EQ(result.frames[0].model, 1);
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("split into 2 models")));
}

TEST(Mapper, EstimatesAnUnknownFocalLength) {
  const Scene scene = OrbitScene(10, 1);
  const MappedScene mapped(RenderAll(scene), {.fx = 850, .fy = 850, .cx = 319.5, .cy = 239.5},
                           {.refinement = {.estimate_camera = true}});
  ExpectWholeAndAccurate(mapped, scene, 0.004);
  EXPECT_NEAR(mapped.result.camera.fx, scene.camera.fx, 3);
}

TEST(Mapper, MakesDoWithTwoImages) {
  const Scene scene = OrbitScene(2, 1);
  const Reconstruction result = MappedScene(RenderAll(scene), scene.camera).result;
  ASSERT_EQ(result.models.size(), 1U);
  EXPECT_THAT(result.warnings, testing::Contains(HasSubstr("weak result")));
}

TEST(Mapper, NamesTheCauseOfAFailure) {
  const Scene orbit = OrbitScene(1, 1);
  std::vector<Rigid3> pan(8);
  std::vector<cv::Mat> unrelated(4);
  for (int i = 0; i < 8; ++i)
    pan[i] = Rigid3{ExpRotation({0, 0.04 * i, 0})} * orbit.cam_from_world[0];
  for (int i = 0; i < 4; ++i) unrelated[i] = LoopScene(1, i).render(0);
  const auto failure = [&](const std::vector<cv::Mat>& images) {
    return MappedScene(images, orbit.camera).result.failure;
  };
  EXPECT_THAT(failure(RenderAll(BlocksSeenFrom({5, pan[0]}, 1))), HasSubstr("does not move"));
  EXPECT_THAT(failure(RenderAll(BlocksSeenFrom(pan, 1))), HasSubstr("only rotates"));
  EXPECT_THAT(failure({4, cv::Mat1b(480, 640, 128)}), HasSubstr("blank"));
  EXPECT_THAT(failure(unrelated), HasSubstr("unrelated"));
  EXPECT_THAT(failure(RenderAll(orbit)), HasSubstr("too few frames"));
  EXPECT_THAT(MappedScene(RenderAll(BlocksSeenFrom(pan, 1)),
                          {.fx = 900, .fy = 900, .cx = 319.5, .cy = 239.5},
                          {.refinement = {.estimate_camera = true}})
                  .result.failure,
              HasSubstr("only rotates"));
}

TEST(Mapper, RefusesBadFramesAndGoesOnEvenAfterFinishing) {
  const Scene scene = OrbitScene(6, 1);
  Mapper mapper(scene.camera);
  for (int i = 0; i < 4; ++i) mapper.Add(scene.render(i), i);
  EXPECT_THROW(mapper.Add({}, 4), std::invalid_argument);
  EXPECT_THROW(mapper.Add(cv::Mat1f(480, 640, 0.F), 4), std::invalid_argument);
  EXPECT_THROW(mapper.Add(cv::Mat1b(100, 100, 1), 4), std::invalid_argument);
  EXPECT_THROW(mapper.Add(scene.render(4), 3), std::invalid_argument);
  EXPECT_EQ(mapper.Finish().frames.size(), 4U);
  for (int i = 4; i < 6; ++i) EXPECT_GT(mapper.Add(scene.render(i), i).inliers, 200);
  EXPECT_EQ(mapper.Finish().models.at(0).frames, 6);
}

}  // namespace
}  // namespace ekfsfm
