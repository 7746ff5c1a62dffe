#include "io/run/other_starts.h"

#include <opencv2/imgproc.hpp>

#include "io/run/settings.h"
#include "pose/rotation.h"
#include "tests/support/panels.h"
#include "tests/support/scene_on_disk.h"

namespace ekfsfm {
namespace {

// One model, whose camera turns by `step` from frame to frame.
Reconstruction TurningModel(int frames, double step_deg, double error) {
  Reconstruction result;
  result.frames.resize(20);
  for (int i = 0; i < frames; ++i) {
    result.frames[i].model = 0;
    result.frames[i].cam_from_world.rotation = ExpRotation({0, Radians(i * step_deg), 0});
  }
  ScenePoint& point = result.models.emplace_back().points.emplace_back();
  point.error = error;
  point.track.resize(3);
  result.models[0].frames = frames;
  return result;
}

TEST(OtherStarts, ConfirmAModelInAnyWorldButNotABentOrBrokenOne) {
  const Reconstruction model = TurningModel(20, 5, 1);
  Reconstruction elsewhere = model;
  for (ReconstructedFrame& frame : elsewhere.frames)
    frame.cam_from_world.rotation *= ExpRotation({1, 0, 0});
  EXPECT_TRUE(AreAlike(model, elsewhere));
  EXPECT_FALSE(AreAlike(model, TurningModel(20, 5.3, 1)));
  EXPECT_FALSE(AreAlike(TurningModel(15, 5, 1), model));
  EXPECT_FALSE(AreAlike(model, {}));
}

TEST(OtherStarts, PreferACloseFitToAFewMoreFrames) {
  EXPECT_TRUE(IsClearlyBetter(TurningModel(14, 5, 0.3), TurningModel(20, 5, 0.6)));
  EXPECT_TRUE(IsClearlyBetter(TurningModel(20, 5, 0.3), TurningModel(4, 5, 0.2)));
  EXPECT_FALSE(IsClearlyBetter(TurningModel(20, 5, 0.29), TurningModel(20, 5, 0.3)));
}

TEST(OtherStarts, AreDueToLargeMoversOrToUncalibratedVideoThatEndsUncertain) {
  Outcome outcome;
  outcome.options.refine = true;
  outcome.reconstruction = TurningModel(20, 5, 1);
  outcome.statistics.followed_by_flow = 15;
  outcome.camera_estimated = true;
  EXPECT_FALSE(IsStartInDoubt(outcome, 0.03, false));
  EXPECT_TRUE(IsStartInDoubt(outcome, 0.2, false));
  outcome.reconstruction.camera = {500, 500, 320, 240};
  outcome.reconstruction.cameras = {{.camera = outcome.reconstruction.camera, .sigma = {.fx = 25}}};
  EXPECT_TRUE(IsStartInDoubt(outcome, 0, false));
  outcome.reconstruction.cameras[0].sigma.fx = 5;
  EXPECT_FALSE(IsStartInDoubt(outcome, 0, false));
  EXPECT_TRUE(IsStartInDoubt(outcome, 0, true));
  outcome.camera_estimated = false;
  EXPECT_FALSE(IsStartInDoubt(outcome, 0, true));
  outcome.partial = true;
  EXPECT_FALSE(IsStartInDoubt(outcome, 0.2, true));
}

TEST(OtherStarts, GoOnEstimatingWhatTheFirstPassDid) {
  Reconstruction first;
  first.cameras = {{.camera = {500, 500, 320, 240},
                    .sigma = {.fx = 2, .fy = 2, .cx = 1, .cy = 1, .k1 = 0.01, .k2 = 0.01}}};
  EXPECT_EQ(CarryingOn({}, first).refinement.calibration.freed_before,
            LensSetOf(LensParameter::kCentreX, LensParameter::kCentreY, LensParameter::kK2));
  first.cameras[0].sigma = {.fx = 2, .fy = 2.1};
  EXPECT_EQ(CarryingOn({}, first).refinement.calibration.freed_before,
            LensSetOf(LensParameter::kAspect));
}

// After a first pass that read so many frames and found no model.
Outcome TriedOn(const Capture& capture, int frames_read) {
  Outcome outcome;
  outcome.reconstruction.camera = OpenCapture::Of(capture).camera.camera;
  for (int i = 0; i < frames_read; ++i)
    outcome.frames.push_back({.source = {.name = fmt::format("{:02}.jpg", i)}, .mapped = i});
  const auto never = [] { return false; };
  TryOtherStarts(OpenCapture::Of(capture), {}, never, outcome);
  return outcome;
}

TEST(OtherStarts, ReplaceAPoorResultOfTheSameFramesAndStopOnceTwoAgree) {
  const SceneOnDisk disk(OrbitScene(6, 1));
  const Capture capture = disk.Open();
  const Outcome same = TriedOn(capture, 6);
  EXPECT_EQ(same.reconstruction.models.at(0).frames, 6);
  EXPECT_EQ(same.passes, 3);
  EXPECT_THAT(same.reconstruction.warnings, testing::IsEmpty());
  EXPECT_TRUE(TriedOn(capture, 5).reconstruction.models.empty());
  std::filesystem::remove_all(disk / "images");
  EXPECT_EQ(TriedOn(capture, 6).passes, 1);
}

TEST(OtherStarts, WarnIfNoneAgrees) {
  const SceneOnDisk disk(OrbitScene(1, 1));
  EXPECT_THAT(TriedOn(disk.Open(), 1).reconstruction.warnings,
              testing::ElementsAre(HasSubstr("other starts gave other models")));
}

TEST(OtherStarts, AreTriedWhereMuchOfTheImageMoves) {
  Scene scene = OrbitScene(8, 1);
  const cv::Mat lorry = Film({Upright({0, 0, 0}, 8, 6, 5)}, {LookAt({0, -5, 0}, {0, 0, 0})})[0];
  scene.render = [&, render = scene.render](int i) {
    cv::Mat image = render(i);
    const cv::Rect place(200 + 5 * i, 90 + 16 * i, 240 + 4 * i, 180 + 3 * i);
    cv::resize(lorry(cv::Rect(160, 120, 320, 240)), image(place), place.size(), 0, 0,
               cv::INTER_AREA);
    return image;
  };
  const SceneOnDisk disk(scene);
  ReconstructOptions options;
  options.out = disk / "out";
  const Result result = Reconstruct(disk.Open(), options);
  EXPECT_LT(Evaluate(result.Poses(), ReadTrajectory(disk / "truth.txt")).position_rmse, 0.01);
  EXPECT_THAT(ReadFile(disk / "out/summary.json"), HasSubstr("\"passes\": 2"));
}

}  // namespace
}  // namespace ekfsfm
