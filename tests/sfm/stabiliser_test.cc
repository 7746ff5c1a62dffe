#include <gtest/gtest.h>

#include "ekfsfm/io/maps.h"
#include "ekfsfm/sfm/localizer.h"
#include "ekfsfm/sfm/mapper.h"
#include "tests/support/files.h"
#include "tests/support/room.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

constexpr Camera kSteadied{400, 400, 255.5, 191.5};

// A walk through the room, whose picture shifts on the sensor by up to `reach` pixels.
struct SteadiedWalk {
  static constexpr int kFrames = 60;

  explicit SteadiedWalk(double reach) {
    const Room room;
    for (int i = 0; i < kFrames; ++i) {
      Camera camera = kSteadied;
      camera.cx += reach * std::sin(0.4 * i);
      camera.cy += reach * std::sin(0.3 * i + 1);
      centres.emplace_back(camera.cx, camera.cy);
      poses.push_back(Room::PoseAt(0.25 * i));
      images.push_back(room.Roll(camera, {512, 384}, 0.25 * i, 0));
    }
  }

  // In pixels.
  [[nodiscard]] double WorstMiss(const Reconstruction& result) const {
    double worst = 0;
    for (int i = 0; i < kFrames; ++i) {
      const Camera& found = result.cameras[result.frames[i].camera].camera;
      worst = std::max(worst, (Eigen::Vector2d(found.cx, found.cy) - centres[i]).norm());
    }
    return worst;
  }

  template <typename Taker>
  Reconstruction Through(Taker& taker) const {
    for (int i = 0; i < kFrames; ++i) taker.Add(images[i], i);
    return taker.Finish();
  }

  std::vector<Eigen::Vector2d> centres;
  std::vector<Rigid3> poses;
  std::vector<cv::Mat> images;
};

TEST(Stabiliser, EachFrameGetsItsPrincipalPointWithOrWithoutACalibration) {
  const SteadiedWalk walk(12);
  for (const bool is_unknown : {false, true}) {
    const MappedScene mapped(walk.images, is_unknown ? Zoomed(kSteadied, 1.2) : kSteadied,
                             {.refinement = {.estimate_camera = is_unknown}});
    ASSERT_EQ(mapped.result.models.at(0).frames, SteadiedWalk::kFrames);
    EXPECT_LT(walk.WorstMiss(mapped.result), 2);
    EXPECT_LT(mapped.Errors(walk.poses).position_rmse, 0.002);
    for (const SceneCamera& found : mapped.result.cameras) {
      EXPECT_EQ(found.camera.fx, mapped.result.camera.fx) << "it is no zoom";
      EXPECT_GT(found.sigma.cx, 0);
    }
    EXPECT_NEAR(mapped.result.camera.fx, 400, 1);
  }
}

TEST(Stabiliser, SteadyFootageKeepsOneCameraThoughItsCalibrationIsOff) {
  const MappedScene mapped(SteadiedWalk(0).images, {400, 400, 263, 186});
  EXPECT_EQ(mapped.result.cameras.size(), 1U);
}

TEST(Stabiliser, ASavedMapKeepsTheShifts) {
  const SteadiedWalk walk(12);
  Mapper mapper(kSteadied);
  const Reconstruction result = walk.Through(mapper);
  const Scratch folder;
  WriteMap(mapper.Save(), folder / "map.sqlite");
  const Reconstruction read = ReadMap(folder / "map.sqlite").Scene();
  EXPECT_EQ(walk.WorstMiss(read), walk.WorstMiss(result));
  EXPECT_EQ(read.cameras.back().sigma.cy, result.cameras.back().sigma.cy);
}

TEST(Stabiliser, ALocalisedVideoGetsThemToo) {
  const SteadiedWalk steady(0);
  Mapper mapper(kSteadied);
  steady.Through(mapper);
  const SteadiedWalk walk(12);
  Localizer localizer(mapper.Save(), kSteadied);
  EXPECT_LT(walk.WorstMiss(walk.Through(localizer)), 2);
  Localizer of_steady(mapper.Save(), kSteadied);
  EXPECT_EQ(steady.Through(of_steady).cameras.size(), 1U);
}

TEST(Stabiliser, TheFilterAndTheLiveTrackerTellAShiftFromATurn) {
  const SteadiedWalk walk(12);
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(kSteadied, {});
  LiveTracker tracker(kSteadied, {}, 0);
  std::shared_ptr<const TrackingReference> reference;
  int checked = 0;
  for (int i = 0; i < SteadiedWalk::kFrames; ++i) {
    const PoseEstimate live = tracker.Track(i, i, walk.images[i], {}, reference);
    const PoseEstimate mapped = pipeline->Add({walk.images[i], 1.0 * i});
    if (reference && reference->shifts) {
      // A shift of 12 pixels would pass for 1.7 degrees.
      const Rigid3 truth = walk.poses[i] * walk.poses[reference->source.Origin()].Inverse() *
                           reference->step.state.cam_from_world;
      for (const PoseEstimate& estimate : {live, mapped})
        EXPECT_LT(Degrees(estimate.cam_from_world.rotation.angularDistance(truth.rotation)), 0.4)
            << i;
      ++checked;
    }
    if (auto newest = pipeline->ReferenceAtNewest(walk.images[i]))
      reference = std::make_shared<const TrackingReference>(std::move(*newest));
  }
  EXPECT_GT(checked, 10);
}

}  // namespace
}  // namespace ekfsfm
