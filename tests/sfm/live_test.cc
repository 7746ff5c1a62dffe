#include <gmock/gmock.h>

#include <atomic>
#include <future>

#include "ekfsfm/sfm/mapper.h"
#include "sfm/pipelines/live_mapper.h"
#include "tests/support/geometry.h"
#include "tests/support/rigs.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

TEST(Worker, DoesItsJobsInOrderUntilOneThrows) {
  Worker worker;
  std::vector<int> done;
  for (int i = 0; i < 3; ++i) worker.Post([&done, i] { done.push_back(i); });
  worker.WaitForBacklog(0);
  worker.Post([] { throw std::domain_error("no"); });
  worker.Post([&] { done.push_back(9); });
  EXPECT_THROW(worker.WaitForBacklog(0), std::domain_error);
  EXPECT_THAT(done, testing::ElementsAre(0, 1, 2));
}

TEST(Worker, DoesAJobThatNobodyWaitsForEvenAfterALongPause) {
  Worker worker;
  for (const int pause_ms : {0, 20, 500}) {
    std::this_thread::sleep_for(std::chrono::milliseconds(pause_ms));
    const auto done = std::make_shared<std::promise<void>>();
    std::future<void> future = done->get_future();
    worker.Post([done] { done->set_value(); });
    EXPECT_EQ(future.wait_for(std::chrono::minutes(1)), std::future_status::ready) << pause_ms;
  }
}

TEST(Worker, AWaitEndsAtItsDeadlineThoughTheJobHasNot) {
  std::atomic<bool> may_end = false;
  std::atomic<bool> has_ended = false;
  Worker worker;
  worker.Post([&] {
    while (!may_end) std::this_thread::yield();
    has_ended = true;
  });
  worker.WaitForBacklog(0, Worker::Clock::now() + std::chrono::milliseconds(1));
  EXPECT_FALSE(has_ended);
  may_end = true;
}

TEST(LiveTracker, GoesOnWithoutTheMapAndFollowsItWhenItMoves) {
  const Scene scene = LoopScene(18, 1);
  const std::vector<cv::Mat> images = RenderAll(scene);
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(scene.camera, {});
  std::vector<PoseEstimate> mapped;
  std::map<int, TrackingReference> references;
  for (int i = 0; i < 18; ++i) {
    mapped.push_back(pipeline->Add({images[i], 1.0 * i}));
    if (auto reference = pipeline->ReferenceAtNewest(images[i])) references.emplace(i, *reference);
  }
  const auto& [first_view, first] = *references.lower_bound(5);
  auto [second_view, second] = *references.upper_bound(first_view);
  ASSERT_LT(second_view, 14);
  const Similarity3 jump{.rotation = ExpRotation({0, 0.5, 0}), .translation = {9, 0, 0}};
  second.step.MoveWorld(jump);
  for (Correspondence& point : second.points) point.point = jump * point.point;

  LiveTracker tracker(scene.camera, {}, 0);
  EXPECT_EQ(tracker.Track(0, 0, images[0], {}, nullptr).status, PoseStatus::kNoPose);
  auto reference = std::make_shared<const TrackingReference>(first);
  for (int i = first_view + 1; i <= second_view + 3; ++i) {
    // It comes two frames late.
    const bool has_moved = i == second_view + 3;
    if (has_moved) reference = std::make_shared<const TrackingReference>(second);
    const PoseEstimate pose = tracker.Track(i, i, images[i], {}, reference);
    EXPECT_EQ(pose.status, i == first_view + 1 ? PoseStatus::kStarted : PoseStatus::kTracked) << i;
    const Rigid3 expected = (has_moved ? jump : Similarity3{}).MoveCamera(mapped[i].cam_from_world);
    EXPECT_LT((pose.cam_from_world.Centre() - expected.Centre()).norm(), 0.01 * first.step.depth);
    EXPECT_LT(pose.cam_from_world.rotation.angularDistance(expected.rotation), 0.01);
  }
  const cv::Mat blank = cv::Mat::zeros(scene.size, CV_8UC1);
  EXPECT_EQ(tracker.Track(17, 17, images[17], blank, reference).status, PoseStatus::kNoPose);
}

TEST(LiveMapper, GivesPosesAsFramesComeAndTheModelThatTheDefaultGives) {
  constexpr int kFrames = 20;
  const Scene scene = LoopScene(kFrames, 1);
  Mapper live(scene.camera, {.live = true});
  Mapper usual(scene.camera);
  // One buffer for all, as a camera's driver has.
  cv::Mat buffer;
  int posed = 0;
  for (int i = 0; i < kFrames; ++i) {
    // So far apart that each frame waits for the map, on any machine.
    const double time = 100.0 * i;
    scene.render(i).copyTo(buffer);
    posed += live.Add(buffer, time).inliers > 50 ? 1 : 0;
    usual.Add(buffer, time);
    buffer = 0;
  }
  EXPECT_GT(posed, 5);
  EXPECT_THROW(live.Add(buffer, 0), std::invalid_argument);
  EXPECT_THROW(live.AddImu({}), std::logic_error);
  const Reconstruction result = live.Finish();
  ASSERT_EQ(result.models.at(0).frames, kFrames);
  EXPECT_EQ(result.frames.back().cam_from_world.translation,
            usual.Finish().frames.back().cam_from_world.translation);
}

TEST(Live, ARigGivesTheSameMap) {
  FilmedRig rig = FilmedRig::Stereo();
  rig.interval = 0.05;
  Mapper live(FilmedRig::kLens, {.live = true, .rig = rig.Calibration()});
  for (int frame = 0; frame < 12; ++frame) live.Add(rig.Shoot(frame));
  EXPECT_EQ(live.Finish().frames.back().cam_from_world.translation,
            MappedRig(rig, 12).result.frames.back().cam_from_world.translation);
}

}  // namespace
}  // namespace ekfsfm
