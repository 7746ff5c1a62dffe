// The geometry of one edge of the view graph.

#include <gmock/gmock.h>

#include "sfm/two_view/five_point.h"
#include "sfm/two_view/rigid_motions.h"
#include "tests/support/graphs.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

TwoViewGeometry GeometryOf(const Rigid3& second, const std::vector<Eigen::Vector3d>& points,
                           int shift = 0) {
  SyntheticGraph graph({Orbiting(0), second}, points);
  graph.Pair(0, 1, points.size(), shift);
  graph.Edges();
  return graph.map.PairOf(0, 1)->geometry;
}

// Matches of a box of this size, eight units ahead, that moves so.
void AddBody(double size, const Rigid3& second_from_first, std::vector<BearingPair>& matches,
             int count = 100) {
  Dice dice(matches.size());
  for (const Eigen::Vector3d& point : dice.Points(count)) {
    const auto bearing_of = [&](const Rigid3& pose) {
      const Eigen::Vector2d pixel =
          kPinhole.Project(pose * (Orbiting(0) * (size * point))) + dice.Noise(0.3);
      return Bearing::Of(kPinhole, {pixel.cast<float>()});
    };
    matches.push_back({bearing_of({}), bearing_of(second_from_first)});
  }
}

TEST(SolveFivePoints, HasTheTrueEssentialMatrixAmongItsSolutions) {
  Dice dice(2);
  for (int trial = 0; trial < 20; ++trial) {
    const Rigid3 pose{ExpRotation(dice.InCube(1)), dice.InCube(1)};
    FiveRays first;
    FiveRays second;
    for (int i = 0; i < 5; ++i) {
      const Eigen::Vector3d point = dice.InCube(5);
      first.col(i) = point.normalized();
      second.col(i) = (pose * point).normalized();
    }
    const Eigen::Matrix3d truth = (Skew(pose.translation) * pose.rotation).normalized();
    double best = 0;
    for (const Eigen::Matrix3d& found : SolveFivePoints(first, second))
      best = std::max(best, std::abs(found.normalized().cwiseProduct(truth).sum()));
    EXPECT_NEAR(best, 1, 1e-8);
  }
}

TEST(VerifyPair, SaysWhatExplainsThePair) {
  std::vector<Eigen::Vector3d> points = Dice(1).Points(100);
  EXPECT_EQ(GeometryOf(Orbiting(0.3), points).model, PairModel::kGeneral);
  EXPECT_EQ(GeometryOf(Rigid3{ExpRotation({0, 0.1, 0})} * Orbiting(0), points).model,
            PairModel::kRotation);
  EXPECT_EQ(GeometryOf(Orbiting(0.3), points, 1).model, PairModel::kNone);
  for (Eigen::Vector3d& point : points) point.z() = 0;
  EXPECT_EQ(GeometryOf(Orbiting(0.3), points).model, PairModel::kPlane);
}

TEST(VerifyPair, StatesACovarianceThatCoversItsError) {
  const Eigen::Quaterniond truth = Orbiting(0.3).rotation;
  double chi_square = 0;
  for (int seed = 0; seed < 10; ++seed) {
    const TwoViewGeometry found = GeometryOf(Orbiting(0.3), Dice(seed).Points(100));
    const Eigen::Vector3d error = LogRotation(found.second_from_first.rotation * truth.conjugate());
    chi_square += error.dot(found.covariance.bottomRightCorner<3, 3>().inverse() * error) / 30;
  }
  // The keypoints' noise is 0.3 of what they state.
  EXPECT_THAT(std::sqrt(chi_square), testing::AllOf(testing::Gt(0.15), testing::Lt(0.6)));
}

TEST(FindSceneMotion, TakesWhatSurroundsAMoverWithMoreMatches) {
  const Rigid3 scene = Orbiting(0.1) * Orbiting(0).Inverse();
  std::vector<BearingPair> matches;
  AddBody(1.2, scene, matches);
  AddBody(0.4, Rigid3{.translation = {0, 1, 0}} * scene, matches, 300);
  const SceneMotion found = FindSceneMotion(matches, {}, 300, 0);
  EXPECT_LT(found.fit.second_from_first.rotation.angularDistance(scene.rotation), 0.01);
  EXPECT_GT(std::ranges::count(found.kinds, FeatureKind::kDynamic), 280);
}

TEST(FindSceneMotion, TakesATurntableAndNotTheRoomAroundItThoughTheCameraWasNudged) {
  const Rigid3 table = Orbiting(0.15) * Orbiting(0).Inverse();
  std::vector<BearingPair> matches;
  AddBody(1.2, {ExpRotation({0.01, 0.004, 0})}, matches);
  AddBody(0.6, table, matches);
  const SceneMotion found = FindSceneMotion(matches, {}, 300, 0);
  EXPECT_LT(found.fit.second_from_first.rotation.angularDistance(table.rotation), 0.03);
  EXPECT_NEAR(std::ranges::count(found.kinds, FeatureKind::kStaticOverlay), 100, 5);
}

TEST(FindSceneMotion, KeepsFarSceneryWithTheScene) {
  const Rigid3 step{ExpRotation({0, 0.05, 0}), {0.5, 0, 0}};
  std::vector<BearingPair> matches;
  AddBody(1.2, {step.rotation}, matches);
  AddBody(0.6, step, matches);
  EXPECT_THAT(FindSceneMotion(matches, {}, 300, 0).kinds, testing::Each(FeatureKind::kScene));
}

}  // namespace
}  // namespace ekfsfm
