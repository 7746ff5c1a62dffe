#include "sfm/pipelines/repair/passes.h"

#include "io/run/capture_replay.h"
#include "pose/rotation.h"
#include "tests/support/panels.h"
#include "tests/support/scene_on_disk.h"
#include "tests/support/scenes.h"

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

TEST(OtherStarts, AreDueToLargeMovingObjectsOrToUncalibratedVideoThatEndsUncertain) {
  BestPass pass;
  pass.result = TurningModel(20, 5, 1);
  pass.statistics.followed_by_flow = 15;
  const auto is_in_doubt = [&](double dynamic, bool is_loose,
                               const RefinementOptions& options = {.estimate_camera = true}) {
    pass.dynamic_share = dynamic;
    pass.has_loose_orientations = is_loose;
    return IsStartInDoubt(pass, options, true);
  };
  EXPECT_FALSE(is_in_doubt(0.03, false));
  EXPECT_TRUE(is_in_doubt(0.2, false));
  pass.result.camera = {500, 500, 320, 240};
  pass.result.cameras = {{.camera = pass.result.camera, .sigma = {.fx = 25}}};
  EXPECT_TRUE(is_in_doubt(0, false));
  pass.result.cameras[0].sigma.fx = 5;
  EXPECT_FALSE(is_in_doubt(0, false));
  EXPECT_TRUE(is_in_doubt(0, true));
  EXPECT_FALSE(is_in_doubt(0, true, {}));
  EXPECT_FALSE(is_in_doubt(0.2, true, {.enabled = false}));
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

// Frames in memory. Each reading may show other ones.
class FramesInMemory final : public FrameReplay {
 public:
  explicit FramesInMemory(std::vector<std::vector<cv::Mat>> readings)
      : readings_(std::move(readings)) {}

  bool FeedTo(Pipeline& pipeline) override {
    if (next_ == readings_.size()) return false;
    double time = 0;
    for (const cv::Mat& image : readings_[next_++]) pipeline.Add({image, time++});
    return true;
  }
  MappingFrame Describe(int frame, const Extract& extract) override {
    const cv::Mat& image = readings_[0][frame];
    return {.image = {}, .features = extract({image}), .size_without_image = image.size()};
  }
  bool IsCancelled() override { return false; }
  std::vector<std::optional<Fix>> FixesBy(
      std::span<const std::optional<Rigid3>> /*path*/) override {
    return {};
  }
  void KeepLastFixes() override {}

  BestPass MapAll(const Camera& camera, const RepairOptions& options,
                  const MappingOptions& mapping = {}) {
    const std::unique_ptr<Pipeline> first = MakePipeline(camera, mapping);
    FeedTo(*first);
    return Passes(*this, mapping, options).Finish(*first);
  }

 private:
  std::vector<std::vector<cv::Mat>> readings_;
  size_t next_ = 0;
};

TEST(OtherStarts, ReplaceAPoorResultStopOnceTwoAgreeAndWarnIfNoneDo) {
  const Scene scene = WithLorry(OrbitScene(8, 1));
  const std::vector<cv::Mat> whole = RenderAll(scene);
  const auto cut_after = [&](int count) {
    std::vector<cv::Mat> images = whole;
    std::fill(images.begin() + count, images.end(),
              cv::Mat(whole[0].size(), whole[0].type(), cv::Scalar()));
    return images;
  };
  const RepairOptions video{.source = RepairOptions::Source::kVideo};
  std::vector<cv::Mat> noisy = cut_after(5);
  cv::RNG random(1);
  for (cv::Mat& image : std::span(noisy).first(5)) {
    cv::Mat noise(image.size(), image.type());
    random.fill(noise, cv::RNG::UNIFORM, 0, 40);
    image = cv::Mat(image + noise);
  }
  const BestPass mended = FramesInMemory({noisy, whole, whole, whole}).MapAll(scene.camera, video);
  EXPECT_EQ(mended.result.models.at(0).frames, 8);
  EXPECT_EQ(mended.passes, 3);
  EXPECT_EQ(mended.lasting_doubt, "");
  EXPECT_EQ(FramesInMemory({whole}).MapAll(scene.camera, video).passes, 1);
  EXPECT_EQ(FramesInMemory({whole, whole}).MapAll(scene.camera, {.enabled = false}).passes, 1);

  const BestPass doubted =
      FramesInMemory({whole, cut_after(1), cut_after(1), cut_after(1)}).MapAll(scene.camera, video);
  EXPECT_EQ(doubted.result.models.at(0).frames, 8);
  EXPECT_THAT(doubted.result.warnings,
              testing::Contains(HasSubstr("other starts gave other models")));
}

TEST(SecondPass, FindsAnOrderFromFeaturesAloneAndKeepsTheGivenOneInItsResult) {
  const Scene scene = OrbitScene(8, 1);
  std::vector<cv::Mat> images = RenderAll(scene);
  std::swap(images[1], images[6]);
  const BestPass pass =
      FramesInMemory({images}).MapAll(scene.camera, {.order = Order::kAny, .keeps_map = true});
  EXPECT_TRUE(pass.order_was_found);
  ASSERT_EQ(pass.result.models.at(0).frames, 8);
  const Map map = pass.map.value_or(StoredMap{}).map;
  ASSERT_EQ(map.ViewCount(), 8);
  for (int frame = 0; frame < 8; ++frame) {
    EXPECT_EQ(pass.result.frames[frame].time, frame);
    EXPECT_EQ(pass.result.frames[frame].cam_from_world.translation,
              map.PoseOf(pass.view_of[frame]).translation);
  }
}

TEST(CaptureReplay, FeedsOnlyTheFramesOfTheFirstPass) {
  const SceneOnDisk disk(OrbitScene(3, 1));
  const Capture capture = disk.Open();
  const auto feeds = [&](int frames_read, bool is_cancelled = false) {
    RunState run;
    for (int i = 0; i < frames_read; ++i)
      run.frames.push_back({.source = {.name = fmt::format("{:02}.jpg", i)}, .mapped = i});
    const OpenCapture& open = OpenCapture::Of(capture);
    return CaptureReplay(open, run, [&] { return is_cancelled; })
        .FeedTo(*MakePipeline(open.camera.camera, {}));
  };
  EXPECT_TRUE(feeds(3));
  EXPECT_FALSE(feeds(2));
  EXPECT_FALSE(feeds(1, true));
  std::filesystem::remove_all(disk / "images");
  EXPECT_FALSE(feeds(3));
}

TEST(OtherStarts, AreTriedWhereMuchOfTheImageMoves) {
  const SceneOnDisk disk(WithLorry(OrbitScene(8, 1)));
  ReconstructOptions options;
  options.out = disk / "out";
  const Result result = Reconstruct(disk.Open(), options);
  EXPECT_LT(Evaluate(result.Poses(), ReadTrajectory(disk / "truth.txt")).position_rmse, 0.01);
  EXPECT_THAT(ReadFile(disk / "out/summary.json"), HasSubstr("\"passes\": 2"));
}

}  // namespace
}  // namespace ekfsfm
