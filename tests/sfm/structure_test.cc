// The two-view start, triangulation and the pose graph, on exact matches.

#include <gtest/gtest.h>

#include "sfm/backend/triangulation/triangulate.h"
#include "sfm/graph/relative_pose.h"
#include "sfm/optim/pose_graph.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

std::vector<Match> AllMatched(const Map& map) {
  std::vector<Match> matches(map.ImageOf(0).point_of.size());
  for (int i = 0; i < std::ssize(matches); ++i) matches[i] = {i, i};
  return matches;
}

void ExpectStartFrom(const Map& map) {
  Witness witness{&map.ImageOf(1), {}};
  for (const Match& match : AllMatched(map)) witness.keypoints.push_back(match.first);
  const TwoViewPose pose =
      SolveTwoViews(map.ImageOf(0), map.ImageOf(2), AllMatched(map), witness, {}, 0)
          .value_or(TwoViewPose{});
  const Rigid3 truth = map.RelativePose(0, 2);
  EXPECT_LT(Degrees(pose.second_from_first.rotation.angularDistance(truth.rotation)), 1);
  EXPECT_LT(Degrees(AngleBetween(pose.second_from_first.translation, truth.translation)), 2);
  EXPECT_NEAR(pose.second_from_first.translation.norm(),
              truth.translation.norm() / map.CentreOf(0).norm(), 0.03);
  EXPECT_FALSE(pose.ambiguous);
}

TEST(TwoView, SolvesAGeneralScene) {
  ExpectStartFrom(MapOf({Orbiting(0), Orbiting(0.08), Orbiting(0.16)}, Dice(1).Points(200), 0.3));
}

TEST(TwoView, SolvesAPlaneWithTheHelpOfAThirdView) {
  std::vector<Eigen::Vector3d> points = Dice(2).Points(200);
  for (Eigen::Vector3d& point : points) point.z() = 0.5 * point.y();
  ExpectStartFrom(MapOf({Orbiting(0), {ExpRotation({0.15, 0.1, 0}), {0, 0, 7.5}}, Orbiting(0.25)},
                        points, 0.3));
}

TEST(TwoView, SolvesANarrowLensWithoutReversingDepth) {
  for (int seed = 0; seed < 5; ++seed) {
    ExpectStartFrom(MapOf({Orbiting(0, 40), Orbiting(0.13, 40), Orbiting(0.26, 40)},
                          Dice(seed).Points(200), 0.1,
                          {.fx = 3500, .fy = 3500, .cx = 320, .cy = 240}));
  }
}

TEST(TwoView, SolvesFromPointsAllAroundASphere) {
  std::vector<Eigen::Vector3d> points = Dice(4).Points(200);
  for (Eigen::Vector3d& point : points) point += 3 * point.normalized();
  const Rigid3 truth{ExpRotation({0.2, 2.5, 0}), {0.5, 0.1, -0.3}};
  const Map map = MapOf({{}, truth}, points, 0.1, Camera::Equirectangular(1600, 800));
  const TwoViewPose pose = SolveTwoViews(map.ImageOf(0), map.ImageOf(1), AllMatched(map), {}, {}, 0)
                               .value_or(TwoViewPose{});
  EXPECT_GT(pose.inliers, 190);
  EXPECT_LT(Degrees(pose.second_from_first.rotation.angularDistance(truth.rotation)), 0.05);
  EXPECT_LT(Degrees(AngleBetween(pose.second_from_first.translation, truth.translation)), 0.5);
}

TEST(TwoView, TellsRotationFromParallaxEvenWithAWrongFocalLength) {
  const auto residual = [](const Rigid3& second, const Camera& assumed, bool guessed) {
    Map map = MapOf({Orbiting(0), second}, Dice(3).Points(200), 0.3);
    map.SetCamera(0, {assumed, {640, 480}});
    return FitRotation(ToRayPairs(map.ImageOf(0), map.ImageOf(1), AllMatched(map)), guessed)
        .residual;
  };
  const Rigid3 panned = Rigid3{ExpRotation({0, 0.2, 0})} * Orbiting(0);
  const Camera wrong{.fx = 480, .fy = 486, .cx = 319.5, .cy = 239.5};
  EXPECT_LT(residual(panned, kPinhole, false), 1);
  EXPECT_GT(residual(panned, wrong, false), 3);
  EXPECT_LT(residual(panned, wrong, true), 1);
  EXPECT_GT(residual(Orbiting(0.1), wrong, true), 3);
}

TEST(Triangulation, MoreViewsShrinkTheCovariance) {
  const Eigen::Vector3d point(0.3, -0.2, 1);
  const Map map = MapOf({Orbiting(0), Orbiting(0.05), Orbiting(0.3)}, {point}, 0);
  const std::vector<Observation> track = {{0, 0}, {1, 0}, {2, 0}};
  const TrackFit two = FitTrack(map, std::span(track).first(2), {});
  const TrackFit three = FitTrack(map, track, {});
  EXPECT_EQ(two.verdict, TrackFit::Verdict::kGood);
  EXPECT_LT((three.position - point).norm(), 1e-4);
  EXPECT_LT(three.covariance.trace(), two.covariance.trace() / 10);
}

TEST(Triangulation, RefusesNoParallaxAndPointsBehindTheCameras) {
  const std::vector<Observation> track = {{0, 0}, {1, 0}};
  EXPECT_EQ(FitTrack(MapOf({Orbiting(0), Orbiting(0.005)}, {{0, 0, 0}}, 0), track, {}).verdict,
            TrackFit::Verdict::kNoParallax);
  EXPECT_EQ(FitTrack(MapOf({Orbiting(0), Orbiting(0.1)}, {{0, 0, -20}}, 0), track, {}).verdict,
            TrackFit::Verdict::kInconsistent);
}

TEST(Triangulation, DropsTheObservationThatDisagrees) {
  Map map = MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3)}, {{0.5, 0.5, 0}}, 0);
  map.KeypointsOf(2)[0].pixel.y() += 15;
  const PointId point = map.AddPoint({0, 0}, {1, 0});
  map.AddObservation(point, {2, 0});
  map.AddObservation(point, {3, 0});
  Retriangulate(map, std::array{point}, {});
  EXPECT_EQ(map.ImageOf(2).point_of[0], kNone);
  EXPECT_LT((map.Point(point).position - Eigen::Vector3d(0.5, 0.5, 0)).norm(), 1e-4);
}

TEST(Drift, ACorrectionIsSharedEvenlyAlongAChain) {
  std::vector<Rigid3> poses(11);
  for (int i = 0; i < 11; ++i) poses[i].translation.x() = -i;
  Map map = MapOf(poses, {}, 0);
  const Similarity3 correction{1.1, ExpRotation({0, 0.1, 0}), {0, 1, 0}};
  SpreadCorrection(map, 0, 10, correction);
  EXPECT_LT(PoseDistance(map.PoseOf(0), poses[0]), 1e-6);
  EXPECT_LT(PoseDistance(map.PoseOf(10), correction.MoveCamera(poses[10])), 1e-6);
  EXPECT_NEAR(LogRotation(map.PoseOf(5).rotation).norm(), 0.05, 1e-6);
  EXPECT_NEAR(map.CentreOf(5).y(), 0.5, 1e-6);
}

}  // namespace
}  // namespace ekfsfm
