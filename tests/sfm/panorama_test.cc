// Captures in which the camera turns much and travels little.

#include "sfm/backend/panorama/panorama.h"

#include <gmock/gmock.h>

#include <opencv2/imgproc.hpp>

#include "pose/rotation.h"
#include "tests/support/maps.h"
#include "tests/support/panels.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

// Held at arm's length, and swung to and fro.
Rigid3 Swung(double time) {
  const double heading = 1.3 + 0.8 * std::sin(0.25 * time);
  const Eigen::Vector3d ahead(std::cos(heading), std::sin(heading), 0.25 * std::sin(0.6 * time));
  return LookAt(0.25 * ahead, 2 * ahead);
}

// `readout` is the time from the first line to the last, in frames.
std::vector<cv::Mat> FilmSwing(const std::vector<Rigid3>& poses, double readout) {
  std::vector<Panel> room;
  AddBox({.translation = {-5, -4, -2}}, {10, 8, 4}, 70, 1, room);
  room.push_back(Upright({0.5, 2.5, -0.8}, 2.5, 1.5, 9));
  std::vector<cv::Mat> images = Film(room, poses);
  for (int i = 0; readout > 0 && i < std::ssize(images); ++i) {
    cv::Mat2f source(images[i].size());
    for (int y = 0; y < source.rows; ++y) {
      const Eigen::Quaterniond middle_from_line =
          poses[i].rotation * Swung(i + readout * (y / 480.0 - 0.5)).rotation.conjugate();
      for (int x = 0; x < source.cols; ++x) {
        const Eigen::Vector2f pixel =
            kFilmCamera.Project(middle_from_line * kFilmCamera.Unproject({x, y})).cast<float>();
        source(y, x) = {pixel.x(), pixel.y()};
      }
    }
    cv::remap(images[i].clone(), images[i], source, {}, cv::INTER_CUBIC);
  }
  return images;
}

std::vector<Rigid3> SwingPoses() {
  std::vector<Rigid3> poses(26);
  for (int i = 0; i < std::ssize(poses); ++i) poses[i] = Swung(i);
  return poses;
}

// Of the turns from the first frame.
double WorstTurnErrorDeg(const Reconstruction& result, const std::vector<Rigid3>& truth) {
  double worst = 0;
  for (size_t i = 1; i < truth.size(); ++i) {
    const Rigid3 found =
        result.frames[i].cam_from_world * result.frames[0].cam_from_world.Inverse();
    worst =
        std::max(worst, found.rotation.angularDistance((truth[i] * truth[0].Inverse()).rotation));
  }
  return Degrees(worst);
}

TEST(Panorama, ARollingShutterDoesNotPassForDepth) {
  const std::vector<Rigid3> poses = SwingPoses();
  const std::vector<cv::Mat> images = FilmSwing(poses, 0.2);
  const auto error_with = [&](const PanoramaOptions& panorama) {
    const MappedScene mapped(images, kFilmCamera, {.refinement = {.panorama = panorama}});
    EXPECT_EQ(mapped.result.models.at(0).frames, 26);
    return WorstTurnErrorDeg(mapped.result, poses);
  };
  const double as_mapped = error_with({.max_spread = 0});
  EXPECT_LT(error_with({}), 0.5 * as_mapped);
  EXPECT_LT(error_with({.max_solved_keyframes = 16}), 0.5 * as_mapped);
}

TEST(Panorama, AGlobalShutterGetsNoSkew) {
  const std::vector<Rigid3> poses = SwingPoses();
  const Reconstruction result = MappedScene(FilmSwing(poses, 0), kFilmCamera).result;
  ASSERT_EQ(result.models.at(0).frames, 26);
  EXPECT_LT(WorstTurnErrorDeg(result, poses), 1);
  ASSERT_GT(result.models[0].points.size(), 500U);
  for (const ScenePoint& point : result.models[0].points) {
    double sum = 0;
    for (const auto& [frame, pixel] : point.track) {
      const Eigen::Vector3d in_cam = result.frames[frame].cam_from_world * point.position;
      sum += (kFilmCamera.Project(in_cam) - pixel.cast<double>()).norm();
    }
    ASSERT_NEAR(sum / static_cast<double>(point.track.size()), point.error, 1e-3);
  }
}

TEST(Panorama, IsNeitherAnOrbitNorAShortWalk) {
  const auto is_panorama = [](const auto& pose_at) {
    std::vector<Rigid3> poses(10);
    for (int i = 0; i < 10; ++i) poses[i] = pose_at(i);
    Map map = MapOf(poses, Dice(1).Points(100), 0.1);
    std::vector<PointId> points(100);
    for (int i = 0; i < 100; ++i) {
      points[i] = map.AddPoint({0, i}, {9, i});
      for (ViewId view = 1; view < 9; ++view) map.AddObservation(points[i], {view, i});
    }
    Retriangulate(map, points, {});
    return IsPanorama(map, map.KeyframesOf(0), {});
  };
  const auto walking = [](int i) { return Rigid3{.translation = {0.05 * i, 0, 8}}; };
  EXPECT_FALSE(is_panorama(walking));
  EXPECT_FALSE(is_panorama([](int i) { return Orbiting(0.05 * i); }));
  EXPECT_TRUE(is_panorama([&](int i) {
    return Rigid3{ExpRotation({0, 0.04 * i, 0})} * walking(i);
  }));
}

}  // namespace
}  // namespace ekfsfm
