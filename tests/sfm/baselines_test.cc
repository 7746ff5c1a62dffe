#include "sfm/baselines/baselines.h"

#include <gtest/gtest.h>

#include "pose/single_view/least_squares_pose.h"
#include "sfm/baselines/quartic.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

TEST(Baselines, EachIsExactOnNoiseFreeDataPlanarAndNot) {
  for (const Baseline& baseline : Baselines()) {
    Dice dice(1);
    for (int run = 0; run < 60; ++run) {
      const bool planar = run % 2 == 1;
      std::vector<Eigen::Vector3d> points = dice.Points(8 + run);
      for (Eigen::Vector3d& point : points) point.z() = planar ? 0.3 * point.x() + 0.5 : point.z();
      const Rigid3 truth = dice.Pose(planar ? 0.6 : 3);
      const std::optional<Rigid3> pose =
          baseline.solve(dice.Observe(points, truth, 0, kDistorted), kDistorted);
      EXPECT_LT(PoseDistance(pose.value_or(Rigid3{}), truth), 1e-3)
          << baseline.name << " in run " << run;
    }
  }
}

constexpr std::array<Baseline, 3> kDirect = {
    {{"", "DLS", SolveDls}, {"", "ASPnP", SolveAspnp}, {"", "OPnP", SolveOpnp}}};

double MissOf(const Baseline& baseline, const std::vector<Correspondence>& matches,
              const Rigid3& truth) {
  const std::optional<Rigid3> pose = baseline.solve(matches, kPinhole);
  return pose ? PoseDistance(*pose, truth) : HUGE_VAL;
}

TEST(Baselines, TheDirectOnesAreExactAtAndNearHalfTurns) {
  Dice dice(4);
  const std::vector<Eigen::Vector3d> axes = {{1, 0, 0}, {0, 1, 0}, {0, 0, 1},
                                             {1, 1, 0}, {0, 3, 1}, {2, -1, 3}};
  for (const Eigen::Vector3d& axis : axes) {
    for (const double short_of : {0.0, 1e-9, 1e-6, 1e-4, 1e-3, 1e-2, 0.1, std::numbers::pi}) {
      for (const bool planar : {false, true}) {
        std::vector<Eigen::Vector3d> points = dice.Points(12);
        for (Eigen::Vector3d& point : points) point.z() *= planar ? 0 : 1;
        const Rigid3 truth{ExpRotation(axis.normalized() * (std::numbers::pi - short_of)),
                           {0.3, -0.2, 8}};
        for (const Baseline& baseline : kDirect) {
          EXPECT_LT(MissOf(baseline, dice.Observe(points, truth, 0), truth), 1e-5)
              << baseline.name << " about " << axis.transpose() << ", short of " << short_of
              << ", planar " << planar;
        }
      }
    }
  }
}

TEST(Baselines, TheDirectOnesAreExactOnFourPointsOnAGridAndFromAfar) {
  Dice dice(5);
  std::vector<Eigen::Vector3d> grid;
  for (const double x : {-1, 0, 1}) {
    for (const double y : {-1, 0, 1}) grid.emplace_back(x, y, 0);
  }
  for (int run = 0; run < 100; ++run) {
    const Rigid3 near =
        run == 0 ? Rigid3{Eigen::Quaterniond::Identity(), {0, 0, 8}} : dice.Pose(0.7);
    const Rigid3 far{dice.Pose().rotation, {3, -2, 100}};
    for (const Baseline& baseline : kDirect) {
      SCOPED_TRACE(testing::Message() << baseline.name << " in run " << run);
      EXPECT_LT(MissOf(baseline, dice.Observe(dice.Points(4), near, 0), near), 1e-5);
      EXPECT_LT(MissOf(baseline, dice.Observe(grid, near, 0), near), 1e-5);
      EXPECT_LT(MissOf(baseline, dice.Observe(dice.Points(9), far, 0), far), 1e-5);
    }
  }
}

TEST(Baselines, TheDirectOnesComeCloseToLeastSquaresOnNoise) {
  for (const Baseline& baseline : kDirect) {
    Dice dice(6);
    double own = 0;
    double least = 0;
    for (int run = 0; run < 200; ++run) {
      const Rigid3 truth = dice.Pose();
      const std::vector<Correspondence> matches = dice.Observe(dice.Points(30), truth, 2);
      own += MissOf(baseline, matches, truth);
      least += PoseDistance(RefinePose(matches, kPinhole, truth), truth);
    }
    EXPECT_LT(own, 1.15 * least) << baseline.name;
  }
}

TEST(Quartic, HasTheMinimaThatDescentFromAnywhereEndsIn) {
  Dice dice(7);
  for (int run = 0; run < 80; ++run) {
    const Eigen::Index unknowns = 1 + run % 4;
    const bool is_even = run / 4 % 2 == 1;
    // A sum of squares of quadratics with large constants has several minima.
    Eigen::MatrixXd form =
        Eigen::MatrixXd::Zero((unknowns + 1) * (unknowns + 1), (unknowns + 1) * (unknowns + 1));
    for (Eigen::Index residual = 0; residual <= unknowns; ++residual) {
      Eigen::MatrixXd quadratic = Eigen::MatrixXd::Identity(unknowns + 1, unknowns + 1);
      for (Eigen::Index i = 0; i <= unknowns; ++i) {
        for (Eigen::Index j = 0; j < i; ++j)
          quadratic(i, j) = quadratic(j, i) = is_even && i == unknowns ? 0 : dice.Normal(0.5);
      }
      quadratic(unknowns, unknowns) = dice.Uniform(-3, -2);
      form += quadratic.reshaped() * quadratic.reshaped().transpose();
    }
    const Quartic quartic(form);
    const std::vector<Quartic::Point> minima = quartic.Minima();
    for (int start = 0; start < 10; ++start) {
      Quartic::Point x(unknowns);
      for (double& value : x) value = dice.Normal(2);
      // A compass search, which shares nothing with the solver.
      for (double step = 0.1; step > 1e-7;) {
        const Quartic::Point before = x;
        for (Eigen::Index i = 0; i < 2 * unknowns; ++i) {
          Quartic::Point moved = x;
          moved[i / 2] += i % 2 == 0 ? step : -step;
          if (quartic(moved) < quartic(x)) x = moved;
        }
        if (x == before) step /= 2;
      }
      const auto is_there = [&](const Quartic::Point& found) {
        return (found - x).norm() < 1e-3 || (is_even && (found + x).norm() < 1e-3);
      };
      EXPECT_TRUE(std::ranges::any_of(minima, is_there)) << "run " << run << ": " << x.transpose();
    }
  }
}

TEST(Quartic, KeepsItsMinimaInWhateverAxesItIsGiven) {
  // Among so many, some are near a position that costs the solver all its digits.
  Dice dice(8);
  for (int run = 0; run < 400; ++run) {
    // Quadratics that share a root, which is then a minimum.
    const Eigen::VectorXd root = Eigen::VectorXd::NullaryExpr(
        5, [&](Eigen::Index i) { return i == 4 ? 1 : dice.Normal(1); });
    Eigen::MatrixXd form = Eigen::MatrixXd::Zero(25, 25);
    for (int residual = 0; residual < 5; ++residual) {
      Eigen::MatrixXd quadratic = Eigen::MatrixXd::Identity(5, 5);
      for (Eigen::Index i = 0; i < 5; ++i) {
        for (Eigen::Index j = 0; j < i; ++j) quadratic(i, j) = quadratic(j, i) = dice.Normal(0.5);
      }
      quadratic(4, 4) -= root.dot(quadratic * root);
      form += quadratic.reshaped() * quadratic.reshaped().transpose();
    }
    const auto is_there = [&](const Quartic::Point& found) {
      return (found - root.head(4)).norm() < 1e-6;
    };
    EXPECT_TRUE(std::ranges::any_of(Quartic(form).Minima(), is_there)) << "run " << run;
  }
}

TEST(Baselines, NoneRunsAwayOnANoisyPlaneSeenEdgeOn) {
  constexpr int kRuns = 300;
  for (const Baseline& baseline : Baselines()) {
    Dice dice(3);
    int near = 0;
    for (int run = 0; run < kRuns; ++run) {
      std::vector<Eigen::Vector3d> points = dice.Points(10);
      for (Eigen::Vector3d& point : points) point.y() = 0;
      const std::optional<Rigid3> pose =
          baseline.solve(dice.Observe(points, dice.Pose(0.05), 8), kPinhole);
      if (!pose) continue;
      EXPECT_LT(pose->translation.norm(), 1e6) << baseline.name;
      // The camera is eight units away.
      near += static_cast<int>(std::abs(std::log(pose->translation.norm() / 8)) < 1);
    }
    EXPECT_GT(near, kRuns * 9 / 10) << baseline.name;
  }
}

TEST(Baselines, EachRefusesTooFewPoints) {
  Dice dice(2);
  for (const Baseline& baseline : Baselines())
    EXPECT_FALSE(baseline.solve(dice.Observe(dice.Points(2), dice.Pose(), 0), kPinhole))
        << baseline.name;
}

}  // namespace
}  // namespace ekfsfm
