#include <numeric>
#include <opencv2/imgproc.hpp>

#include "ekfsfm/sfm/localizer.h"
#include "ekfsfm/sfm/mapper.h"
#include "pose/rotation.h"
#include "sfm/optim/pose_graph.h"
#include "sfm/pipelines/merge/merge.h"
#include "tests/support/files.h"
#include "tests/support/maps.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

std::optional<std::string> FlawOf(const StoredMap& stored) {
  return FindFlaw(stored.map.Contents(), stored.provenance);
}

// Some of a scene's frames as a map, and what takes its world to the scene's.
struct PartOfScene {
  PartOfScene(const Scene& scene, int first, int end, int stride = 1) {
    Mapper mapper(scene.camera);
    for (int i = first; i < end; i += stride) {
      mapper.Add(scene.render(i), i);
      frames.push_back(i);
    }
    result = mapper.Finish();
    stored = StoredMap::Take(mapper.Save());
    truth_from_map = ErrorsOf(result, scene, frames).truth_from_estimate;
  }

  // `shown` has, for each of the result's frames, the scene's.
  static Evaluation ErrorsOf(const Reconstruction& result, const Scene& scene,
                             std::span<const int> shown) {
    Trajectory estimate;
    Trajectory truth;
    for (int i = 0; i < std::ssize(shown); ++i) {
      truth.push_back({.cam_from_world = scene.cam_from_world[shown[i]], .index = i});
      if (result.frames[i].model == 0)
        estimate.push_back({.cam_from_world = result.frames[i].cam_from_world, .index = i});
    }
    return Evaluate(estimate, truth, Alignment::kSim3);
  }

  [[nodiscard]] SavedMap Saved() const { return StoredMap::Share(stored); }

  // In the scene's unit.
  [[nodiscard]] double Miss(const Rigid3& cam_from_map, const Rigid3& truth) const {
    return (truth_from_map * cam_from_map.Centre() - truth.Centre()).norm();
  }

  // As a run over one file would have saved it.
  [[nodiscard]] StoredMap AsChunk() const {
    StoredMap chunk = stored;
    chunk.provenance.captures[0].input = "/walk.mp4";
    for (MappedFrame& frame : chunk.provenance.frames) {
      frame.index += frames[0];
      frame.name = std::to_string(frame.index);
    }
    return chunk;
  }

  std::vector<int> frames;
  Reconstruction result;
  StoredMap stored;
  Similarity3 truth_from_map;
};

TEST(SavedMap, HoldsTheResultThatItWasSavedAfter) {
  const PartOfScene part(LoopScene(40, 1), 0, 40);
  EXPECT_EQ(FlawOf(part.stored), std::nullopt);
  const Reconstruction scene = part.Saved().Scene();
  ASSERT_EQ(scene.frames.size(), 40U);
  EXPECT_EQ(scene.models[0].points.size(), part.result.models[0].points.size());
  for (size_t i = 0; i < scene.frames.size(); ++i) {
    EXPECT_EQ(scene.frames[i].cam_from_world.Centre(),
              part.result.frames[i].cam_from_world.Centre());
    EXPECT_EQ(scene.frames[i].covariance, part.result.frames[i].covariance);
  }
}

TEST(Localizer, PlacesOtherViewsRefusesAnotherSceneAndRecovers) {
  const Scene scene = OrbitScene(16, 1);
  const Scene elsewhere = OrbitScene(16, 2);
  const PartOfScene part(scene, 0, 16, 2);
  Localizer localizer(part.Saved(), scene.camera);
  EXPECT_EQ(localizer.LastModel(), -1);
  // Zero stands for a frame of the other scene, which has the same shapes.
  const std::vector<int> shown = {0, 1, 3, 0, 0, 0, 0, 13, 11, 5};
  for (int i = 0; i < std::ssize(shown); ++i) {
    const PoseEstimate pose =
        localizer.Add(shown[i] == 0 ? elsewhere.render(i) : scene.render(shown[i]), i);
    EXPECT_EQ(pose.status == PoseStatus::kNoPose, shown[i] == 0) << i;
    EXPECT_EQ(pose.status == PoseStatus::kStarted, i == 1) << i;
    if (shown[i] == 0) continue;
    EXPECT_LT(part.Miss(pose.cam_from_world, scene.cam_from_world[shown[i]]), 0.01) << i;
  }
  const Reconstruction result = localizer.Finish();
  ASSERT_EQ(result.frames.size(), shown.size());
  EXPECT_EQ(result.models.at(0).frames, 5);
  EXPECT_EQ(result.frames[3].reason, "too few matches to the map");
  EXPECT_EQ(localizer.MapModels(), std::vector{0});
  // Every point is one of the map's, where the map has it.
  const Eigen::Vector3d point = result.models[0].points.at(0).position;
  bool is_in_map = false;
  for (PointId i = 0; i < part.stored.map.PointCount(); ++i)
    is_in_map |= part.stored.map.Point(i).position == point;
  EXPECT_TRUE(is_in_map);
}

TEST(Localizer, GivesNoPoseForAViewThatIsAlikeOnlyInPart) {
  const Scene scene = OrbitScene(10, 1);
  const SavedMap map = PartOfScene(scene, 0, 10, 2).Saved();
  // As if a poster of the mapped place hung in another.
  const cv::Rect poster(160, 110, 320, 260);
  cv::Mat image = OrbitScene(10, 2).render(3);
  scene.render(3)(poster).copyTo(image(poster));
  EXPECT_EQ(Localizer(map, scene.camera).Add(image, 0).status, PoseStatus::kNoPose);
  // The poster alone is enough for a pose, so it is the surroundings that refuse it.
  cv::Mat mask = cv::Mat::zeros(image.size(), CV_8UC1);
  mask(poster) = 255;
  EXPECT_EQ(Localizer(map, scene.camera).Add(image, 0, mask).status, PoseStatus::kStarted);
}

TEST(Localizer, FindsAnotherCameraThatItIsNotGiven) {
  const Scene scene = OrbitScene(12, 1);
  const PartOfScene part(scene, 0, 12, 2);
  // The middle of each image, enlarged: 930 pixels of focal length, where 700 are guessed.
  Localizer localizer(part.Saved(), {.fx = 700, .fy = 700, .cx = 359.5, .cy = 269.5},
                      {.estimate_camera = true, .may_change_lens = true});
  for (int i = 1; i < 11; i += 2) {
    cv::Mat image;
    cv::resize(scene.render(i)(cv::Rect(80, 60, 480, 360)), image, {720, 540});
    localizer.Add(image, i);
  }
  const Reconstruction result = localizer.Finish();
  ASSERT_EQ(result.models.at(0).frames, 5);
  EXPECT_EQ(result.camera.lens, Lens::kPinhole);
  EXPECT_NEAR(result.camera.fx, 930, 5);
  EXPECT_GT(result.cameras[0].sigma.fx, 0);
  for (int i = 0; i < 5; ++i)
    EXPECT_LT(part.Miss(result.frames[i].cam_from_world, scene.cam_from_world[2 * i + 1]), 0.04);
}

TEST(Localizer, FollowsAZoomThatDistanceCouldPassFor) {
  const Scene scene = LoopScene(60, 1);
  const PartOfScene part(scene, 0, 60);
  Localizer localizer(part.Saved(), scene.camera, {.estimate_camera = true});
  const auto zoom_at = [](int frame) { return std::exp(0.004 * frame); };
  for (int i = 0; i < 60; ++i) {
    cv::Mat image;
    const double zoom = zoom_at(i);
    cv::warpAffine(scene.render(i), image,
                   cv::Matx23d(zoom, 0, 319.5 * (1 - zoom), 0, zoom, 239.5 * (1 - zoom)),
                   scene.size);
    localizer.Add(image, i);
  }
  const Reconstruction result = localizer.Finish();
  for (int i = 0; i < 60; ++i) {
    EXPECT_NEAR(result.cameras[result.frames[i].camera].camera.fx, 500 * zoom_at(i), 5) << i;
    EXPECT_LT(part.Miss(result.frames[i].cam_from_world, scene.cam_from_world[i]), 0.04) << i;
  }
}

TEST(Localizer, FollowsVideoBackwardsThroughItsMap) {
  const Scene scene = LoopScene(60, 1);
  const PartOfScene part(scene, 0, 60);
  Localizer localizer(part.Saved(), scene.camera);
  for (int i = 0; i < 60; ++i)
    EXPECT_NE(localizer.Add(scene.render(59 - i), i / 30.0).status, PoseStatus::kNoPose) << i;
  const Reconstruction result = localizer.Finish();
  for (int i = 0; i < 60; ++i) {
    EXPECT_EQ(result.frames[i].time, i / 30.0);
    EXPECT_LT(part.Miss(result.frames[i].cam_from_world, scene.cam_from_world[59 - i]), 0.01) << i;
  }
}

TEST(Mapper, GoesOnFromASavedMapWithAClockOfItsOwn) {
  const Scene scene = OrbitScene(14, 1);
  const PartOfScene part(scene, 0, 7);
  Mapper mapper(part.Saved(), scene.camera);
  std::vector<int> shown = part.frames;
  for (int i = 7; i < 14; ++i) {
    EXPECT_LT(part.Miss(mapper.Add(scene.render(i), i - 7).cam_from_world, scene.cam_from_world[i]),
              0.03);
    shown.push_back(i);
  }
  const Reconstruction result = mapper.Finish();
  ASSERT_EQ(result.models.size(), 1U);
  EXPECT_EQ(result.models[0].frames, 14);
  EXPECT_EQ(result.frames[6].time, 6);
  EXPECT_EQ(result.frames[7].time, 0);
  EXPECT_GT(result.models[0].points.size(), part.result.models[0].points.size() * 3 / 2);
  EXPECT_LT(PartOfScene::ErrorsOf(result, scene, shown).position_rmse, 0.002);
  EXPECT_EQ(FlawOf(StoredMap::Of(mapper.Save())), std::nullopt);
  Mapper in_nanoseconds(part.Saved(), scene.camera);
  in_nanoseconds.Add(scene.render(7), 1.7e18);
  EXPECT_EQ(FlawOf(StoredMap::Of(in_nanoseconds.Save())), std::nullopt);
  EXPECT_THROW(Mapper(part.Saved(), scene.camera, {.imu = Imu{}}), std::invalid_argument);
}

TEST(MergeMaps, JoinsWhatOverlapsAndLeavesTheRestApart) {
  const Scene scene = OrbitScene(14, 1);
  const PartOfScene one(scene, 0, 7);
  const PartOfScene other(scene, 7, 14);
  const MergedMaps merged =
      MergeMaps({one.stored, other.stored, PartOfScene(OrbitScene(5, 2), 0, 5).stored}, 0, true);
  ASSERT_EQ(merged.result.models.size(), 2U);
  EXPECT_EQ(merged.result.models[0].frames, 14);
  EXPECT_EQ(merged.result.frames[14].model, 1);
  std::vector<int> shown = one.frames;
  shown.insert(shown.end(), other.frames.begin(), other.frames.end());
  EXPECT_LT(PartOfScene::ErrorsOf(merged.result, scene, shown).position_rmse, 0.002);
  EXPECT_EQ(merged.result.cameras.size(), 1U);
  EXPECT_EQ(FlawOf(merged.stored), std::nullopt);
}

TEST(MergeMaps, KeepsEachFrameThatChunksShareOnce) {
  const Scene scene = LoopScene(90, 1);
  const StoredMap first = PartOfScene(scene, 0, 40).AsChunk();
  const StoredMap joined = MergeParts({first, PartOfScene(scene, 25, 65).AsChunk()}, 0);
  EXPECT_EQ(FlawOf(joined), std::nullopt);
  EXPECT_EQ(joined.map.SubmapCount(), 1);
  // In another order, and with one that adds nothing.
  const MergedMaps merged =
      MergeMaps({PartOfScene(scene, 50, 90).AsChunk(), joined, first}, 0, true);
  ASSERT_EQ(merged.result.frames.size(), 90U);
  ASSERT_EQ(merged.result.models.size(), 1U);
  EXPECT_EQ(merged.result.models[0].frames, 90);
  std::vector<int> shown(90);
  std::iota(shown.begin(), shown.end(), 0);
  for (const int i : shown) EXPECT_EQ(merged.result.frames[i].time, i);
  EXPECT_LT(PartOfScene::ErrorsOf(merged.result, scene, shown).position_rmse, 0.005);
  EXPECT_THAT(merged.result.weak_ties, testing::IsEmpty());
  EXPECT_EQ(FlawOf(merged.stored), std::nullopt);
}

TEST(MergeMaps, TakesAFileThatWasRecordedAgainForAnotherCapture) {
  const StoredMap earlier = PartOfScene(OrbitScene(5, 1), 0, 5).AsChunk();
  StoredMap later = PartOfScene(OrbitScene(5, 2), 0, 5).AsChunk();
  for (MappedFrame& frame : later.provenance.frames) frame.fingerprint = 1;
  const MergedMaps merged = MergeMaps({earlier, later}, 0, false);
  EXPECT_EQ(merged.result.frames.size(), 10U);
  EXPECT_EQ(merged.result.models.size(), 2U);
}

TEST(MergeMaps, KeepsTheWorldOfAMapInMetres) {
  const Scene scene = OrbitScene(12, 1);
  PartOfScene metric(scene, 6, 12);
  metric.stored.map.MoveSubmap(0, 0, metric.truth_from_map);
  metric.stored.worlds[0] = {.in_metres = true, .upright = true, .scale_sigma = 0.01};
  const MergedMaps merged = MergeMaps({PartOfScene(scene, 0, 6).stored, metric.stored}, 0, true);
  EXPECT_TRUE(merged.result.models.at(0).world.in_metres);
  EXPECT_EQ(merged.stored.worlds.at(0).scale_sigma, 0.01);
  for (int i = 0; i < 12; ++i)
    EXPECT_LT(
        (merged.result.frames[i].cam_from_world.Centre() - scene.cam_from_world[i].Centre()).norm(),
        0.02);
}

TEST(ThinChunk, SparesTheEnds) {
  StoredMap chunk = PartOfScene(LoopScene(70, 1), 0, 70).stored;
  ThinChunk(chunk, 0.001, 20);
  EXPECT_EQ(FlawOf(chunk), std::nullopt);
  int thinned = 0;
  for (int i = 0; i < 70; ++i) {
    thinned += chunk.map.ImageOf(i).is_thinned ? 1 : 0;
    EXPECT_TRUE(!chunk.map.ImageOf(i).is_thinned || (i >= 20 && i < 50)) << i;
  }
  EXPECT_GT(thinned, 2);
}

TEST(SavedMap, HasAVerifiedEdgeForEachKeyframeThatHasCome) {
  StoredMap stored = PartOfScene(OrbitScene(8, 1), 0, 8).stored;
  Map& map = stored.map;
  for (const ViewId keyframe : map.KeyframesOf(0)) {
    const ViewId from = map.EdgeOf(keyframe).from;
    if (from == kNone) continue;
    const ViewPair* pair = map.PairOf(keyframe, from);
    ASSERT_NE(pair, nullptr);
    EXPECT_GT(pair->geometry.inliers, 60);
    EXPECT_LT(pair->geometry.second_from_first.rotation.angularDistance(
                  map.RelativePose(pair->first, pair->second).rotation),
              Radians(1));
  }
  EXPECT_LT(map.Pairs().size(), 12U);
  Tamper(map, [](MapContents& all) { all.pairs.begin()->second.matches[0].first = 1'000'000; });
  EXPECT_THAT(FlawOf(stored), testing::Optional(testing::HasSubstr("the pair of views")));
}

}  // namespace
}  // namespace ekfsfm
