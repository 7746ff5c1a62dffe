#include "sfm/rivals/rivals.h"

#include <gtest/gtest.h>

#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

TEST(Rivals, EachIsExactOnNoiseFreeDataPlanarAndNot) {
  for (const Rival& rival : Rivals()) {
    Dice dice(1);
    for (int run = 0; run < 60; ++run) {
      const bool planar = run % 2 == 1;
      std::vector<Eigen::Vector3d> points = dice.Points(8 + run);
      for (Eigen::Vector3d& point : points) point.z() = planar ? 0.3 * point.x() + 0.5 : point.z();
      const Rigid3 truth = dice.Pose(planar ? 0.6 : 3);
      const std::optional<Rigid3> pose =
          rival.solve(dice.Observe(points, truth, 0, kDistorted), kDistorted);
      EXPECT_LT(PoseDistance(pose.value_or(Rigid3{}), truth), 1e-3)
          << rival.name << " in run " << run;
    }
  }
}

TEST(Rivals, NoneRunsAwayOnANoisyPlaneSeenEdgeOn) {
  Dice dice(3);
  for (int run = 0; run < 300; ++run) {
    std::vector<Eigen::Vector3d> points = dice.Points(10);
    for (Eigen::Vector3d& point : points) point.y() = 0;
    const std::vector<Correspondence> matches = dice.Observe(points, dice.Pose(0.05), 8);
    for (const Rival& rival : Rivals()) {
      EXPECT_LT(rival.solve(matches, kPinhole).value_or(Rigid3{}).translation.norm(), 1e6)
          << rival.name;
    }
  }
}

TEST(Rivals, EachRefusesTooFewPoints) {
  Dice dice(2);
  for (const Rival& rival : Rivals())
    EXPECT_FALSE(rival.solve(dice.Observe(dice.Points(2), dice.Pose(), 0), kPinhole)) << rival.name;
}

}  // namespace
}  // namespace ekfsfm
