#include <gtest/gtest.h>

#include "pose/single_view/p3p.h"
#include "pose/single_view/pnp_solver.h"
#include "pose/single_view/ransac_pnp.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

TEST(P3p, OneSolutionIsTheTruePose) {
  Dice dice(1);
  int exact = 0;
  for (int i = 0; i < 1000; ++i) {
    const Rigid3 truth = dice.Pose();
    const Triple points = {dice.InCube(2), dice.InCube(2), dice.InCube(2)};
    const auto poses = SolveP3p({(truth * points[0]).normalized(), (truth * points[1]).normalized(),
                                 (truth * points[2]).normalized()},
                                points);
    exact += std::any_of(poses.begin(), poses.end(),
                         [&](const Rigid3& pose) { return PoseDistance(pose, truth) < 1e-4; })
                 ? 1
                 : 0;
  }
  // A few triangles lie next to a double root.
  EXPECT_GE(exact, 990);
}

TEST(RansacPnp, FindsThePoseAmongMostlyWrongMatches) {
  Dice dice(2);
  const Rigid3 truth = dice.Pose();
  std::vector<Correspondence> matches = dice.Observe(dice.Points(100), truth, 0.3, kDistorted);
  for (int i = 0; i < 65; ++i) matches[i].pixel += 30 * dice.Noise(1).normalized();
  const PnpConsensus found = RansacPnp(matches, kDistorted, {}).value_or(PnpConsensus{});
  EXPECT_EQ(found.inliers.size(), 35U);
  EXPECT_LT(PoseDistance(found.cam_from_world, truth), 0.03);
}

TEST(BestPose, RefusesAPoseThatHasRunAway) {
  Dice dice(1);
  const Rigid3 truth = dice.Pose();
  const std::vector<Correspondence> matches = dice.Observe(dice.Points(10), truth, 0);
  BestPose best(matches, kPinhole);
  for (const double distance : {1e7, 1e200, std::numeric_limits<double>::quiet_NaN()})
    best.Offer({truth.rotation, {0, 0, distance}});
  EXPECT_FALSE(best.Pose());
  best.Offer({truth.rotation, {0, 0, 1e3}});
  EXPECT_TRUE(best.Pose());
}

}  // namespace
}  // namespace ekfsfm
