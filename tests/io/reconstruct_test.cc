#include "ekfsfm/io/reconstruct.h"

#include <fmt/format.h>
#include <libdeflate.h>

#include <thread>

#include "io/base/binary.h"
#include "tests/support/scene_on_disk.h"

namespace ekfsfm {
namespace {

TEST(Reconstruct, GoesFromAFolderToFilesThatReadBack) {
  const SceneOnDisk disk(OrbitScene(6, 1));
  disk.Write("images/02.jpg", "\xFF\xD8\xFF broken");
  ReconstructOptions options;
  options.ground_truth = disk / "truth.txt";
  std::vector<Progress> reports;
  options.on_progress = [&](const Progress& progress) { reports.push_back(progress); };
  const Result result = Reconstruct(disk.Open(), options);

  EXPECT_FALSE(result.IsPartial());
  EXPECT_EQ(result.SkippedFrames(), 1U);
  EXPECT_THAT(result.Warnings(), testing::ElementsAre(HasSubstr("02.jpg: skipped")));
  EXPECT_EQ(result.NameOf(2), "03.jpg");
  EXPECT_EQ(result.CameraOf(2).fx, 620);
  EXPECT_THAT(ErrorOf([&] { return result.NameOf(5); }), HasSubstr("no frame 5"));
  EXPECT_THAT(ErrorOf([&] { return result.Poses(1); }), HasSubstr("no model 1"));
  const double error = Evaluate(result.Poses(), ReadTrajectory(disk / "truth.txt")).position_rmse;
  EXPECT_LT(error, 0.003);
  EXPECT_EQ(result.Errors().value_or(Evaluation{}).position_rmse, error);

  ASSERT_EQ(reports.size(), 7U);
  for (int i = 0; i < 6; ++i) {
    EXPECT_EQ(reports[i].name, fmt::format("{:02}.jpg", i));
    EXPECT_EQ(reports[i].done, i + 1);
    EXPECT_EQ(reports[i].total, 6);
  }
  EXPECT_EQ(reports[2].pose.status, PoseStatus::kNoPose);
  EXPECT_GT(reports[5].pose.inliers, 200);
  EXPECT_EQ(reports[6].stage, Progress::Stage::kFinishing);

  result.Write(disk / "out");
  EXPECT_LT(Evaluate(ReadTrajectory(disk / "out"), result.Poses(), Alignment::kNone).position_rmse,
            1e-6);
  EXPECT_THAT(ReadFile(disk / "out/transforms.json"), HasSubstr("\"../images/03.jpg\""));
  EXPECT_THROW(result.Write(disk / "out"), FileError);
  result.Write(disk / "out", {.overwrite = true, .model_format = ColmapFormat::kText});
  EXPECT_THAT(ReadFile(disk / "out/sparse/0/images.txt"), HasSubstr("03.jpg"));
}

TEST(Reconstruct, ShowsEachFrameAndItsResultSurvivesAsBytes) {
  const SceneOnDisk disk(OrbitScene(5, 1));
  ReconstructOptions options;
  options.ground_truth = disk / "truth.txt";
  std::vector<Glimpse> glimpses;
  options.on_glimpse = [&](const Glimpse& glimpse) { glimpses.push_back(glimpse); };
  const Result result = Reconstruct(disk.Open(), options);
  ASSERT_EQ(glimpses.size(), 5U);
  EXPECT_FALSE(glimpses[0].cloud);
  const Glimpse& last = glimpses[4];
  EXPECT_EQ(last.cloud.value_or(Glimpse::Cloud{}).keyframes.size(), 5U);
  ASSERT_GT(last.points.size(), 200U);
  const Eigen::Vector2d projected = last.camera.Project(last.pose.cam_from_world * last.points[0]);
  EXPECT_LT((projected - last.pixels[0].cast<double>()).norm(), 2);

  const std::string bytes = result.ToBytes();
  result.Write(disk / "first");
  Result::FromBytes(bytes).Write(disk / "again");
  for (const char* file : {"summary.json", "report.html", "sparse/0/points3D.bin"})
    EXPECT_EQ(ReadFile(disk / "again" / file), ReadFile(disk / "first" / file)) << file;
  EXPECT_THAT(ErrorOf([&] { Result::FromBytes(bytes.substr(0, 999)); }), HasSubstr("truncated"));
  EXPECT_THAT(ErrorOf([&] { Result::FromBytes("ekfsfm"); }), HasSubstr("not the bytes"));
  for (const auto& [version, cause] : {std::pair('\1', "no release wrote"), {'\4', "a later"}}) {
    std::string other = bytes.substr(0, bytes.size() - 4);
    other[other.find('\n') + 1] = version;
    AppendBytes(other, libdeflate_crc32(0, other.data(), other.size()));
    EXPECT_THAT(ErrorOf([&] { Result::FromBytes(other); }), HasSubstr(cause));
  }
}

TEST(Reconstruct, GivesTheSameVideoModelOnOneThreadAndBesideAnotherRun) {
  const SceneOnDisk disk(LoopScene(24, 1));
  const auto run = [&](const std::string& out, int threads) {
    ReconstructOptions options;
    options.out = disk / out;
    options.threads = threads;
    Reconstruct(disk.Open(), options);
  };
  std::thread beside(run, "one", 1);
  run("all", 0);
  beside.join();
  EXPECT_THAT(ReadFile(disk / "all/summary.json"),
              testing::ContainsRegex("followed_by_klt\": [1-9]"));
  for (const std::string file : {"/trajectory.tum", "/points.ply"})
    EXPECT_TRUE(ReadFile(disk / ("one" + file)) == ReadFile(disk / ("all" + file))) << file;
}

TEST(Reconstruct, StopsAtTheFrameWhereItIsCancelled) {
  const SceneOnDisk disk(OrbitScene(9, 1));
  int done = 0;
  ReconstructOptions options;
  options.on_progress = [&](const Progress& progress) { done = progress.done; };
  options.cancelled = [&] { return done == 4; };
  const Result result = Reconstruct(disk.Open(), options);
  EXPECT_TRUE(result.IsPartial());
  EXPECT_EQ(result.Scene().frames.size(), 4U);
  EXPECT_THAT(result.Warnings(), testing::Contains(HasSubstr("interrupted after 4 frames")));

  options.cancelled = [] { return true; };
  EXPECT_THAT(ErrorOf([&] { Reconstruct(disk.Open(), options); }),
              HasSubstr("before the map had started"));
  EXPECT_EQ(done, 0);
}

TEST(Reconstruct, PassesOnWhatACallbackThrowsAndLeavesNothing) {
  const SceneOnDisk disk(OrbitScene(8, 1));
  ReconstructOptions options;
  options.out = disk / "out";
  options.save_frames = true;
  options.on_progress = [](const Progress& progress) {
    if (progress.done == 2) throw std::domain_error("from the caller");
  };
  EXPECT_THROW(Reconstruct(disk.Open(), options), std::domain_error);
  EXPECT_FALSE(std::filesystem::exists(disk / "out"));
}

TEST(Reconstruct, ChoosesTheCameraThatWasGivenThenFoundThenEstimated) {
  const SceneOnDisk disk(OrbitScene(5, 1));
  const auto focal = [&](const Capture::Options& options) {
    return Reconstruct(Capture(disk / "images", options)).CameraOf(0).fx;
  };
  EXPECT_EQ(focal({.camera = Camera{621, 621, 319.5, 239.5}}), 621);
  EXPECT_EQ(focal({.calibration = disk.Write("lens.txt", "622,622,319.5,239.5")}), 622);
  std::filesystem::remove(disk / "K.txt");
  const Result estimated = Reconstruct(disk.Open());
  EXPECT_NEAR(estimated.CameraOf(0).fx, 620, 6);
  EXPECT_THAT(estimated.Warnings(), testing::Contains(HasSubstr("starting from a guess")));
}

TEST(Reconstruct, SaysWhyThereIsNoModelWithTheWarningsSoFar) {
  const SceneOnDisk disk(OrbitScene(1, 1));
  disk.Write("images/01.jpg", "\xFF\xD8\xFF broken");
  try {
    Reconstruct(disk.Open());
    ADD_FAILURE() << "one view gave a model";
  } catch (const NoModelError& error) {
    EXPECT_THAT(error.what(), HasSubstr("images: no reconstruction: there are too few frames"));
    EXPECT_THAT(error.Warnings(), testing::ElementsAre(HasSubstr("01.jpg: skipped")));
  }
}

TEST(Reconstruct, RefusesWhatIsWrongBeforeAnyWork) {
  const SceneOnDisk disk(OrbitScene(2, 1));
  EXPECT_THROW(Capture(disk / "missing"), FileError);
  EXPECT_THROW(Capture(disk / "images", {.stride = 0}), std::invalid_argument);
  EXPECT_THROW(Capture(disk / "images", {.camera = Camera{-1, 1, 0, 0}}), std::invalid_argument);
  EXPECT_THROW(
      Capture(disk / "images", {.camera = Camera{1, 1, 0, 0}, .calibration = disk / "K.txt"}),
      std::invalid_argument);

  const auto error = [&](ReconstructOptions options) {
    options.on_progress = [](const Progress& /*progress*/) { ADD_FAILURE() << "work began"; };
    return ErrorOf([&] { Reconstruct(disk.Open(), options); });
  };
  EXPECT_THAT(error({.registration = "magic"}), HasSubstr("'magic'"));
  EXPECT_THAT(error({.threads = -1}), HasSubstr("threads"));
  EXPECT_THAT(error({.ground_truth = disk / "missing"}), HasSubstr("missing: "));
  EXPECT_THAT(error({.start_from_truth = true}), HasSubstr("needs a ground_truth"));
  EXPECT_THAT(error({.save_frames = true}), HasSubstr("needs an out folder"));
  disk.Write("taken/points.ply", "someone else's");
  EXPECT_THAT(error({.out = disk / "taken"}), HasSubstr("points.ply"));
}

}  // namespace
}  // namespace ekfsfm
