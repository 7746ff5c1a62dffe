#include "tests/support/geometry.h"

#include <gtest/gtest.h>

#include "pose/align_points.h"

namespace ekfsfm {
namespace {

TEST(Rotation, LogInvertsExpAtEveryAngle) {
  Dice dice(1);
  for (const double angle : {0.0, 1e-12, 1e-5, 1e-3, 1.0, 3.1}) {
    const Eigen::Vector3d turn = angle * dice.InCube(1).normalized();
    EXPECT_LT((LogRotation(ExpRotation(turn)) - turn).norm(), 1e-12) << angle;
  }
}

TEST(Rotation, BetweenDirectionsIsTheLeastThatJoinsThem) {
  Dice dice(5);
  for (const double angle : {0.0, 1e-12, 0.3, 3.0, std::numbers::pi}) {
    const Eigen::Vector3d from = dice.InCube(1);
    const Eigen::Vector3d to = ExpRotation(angle * from.cross(dice.InCube(1)).normalized()) * from;
    const Eigen::Quaterniond rotation = RotationBetween(from, 7 * to);
    EXPECT_LT((rotation * from - to).norm(), 1e-9) << angle;
    EXPECT_NEAR(LogRotation(rotation).norm(), angle, 1e-9);
  }
}

TEST(Rotation, PoseDifferenceInvertsMovePose) {
  Dice dice(2);
  for (int i = 0; i < 200; ++i) {
    const Rigid3 from = dice.Pose();
    const Rigid3 to = dice.Pose();
    const Eigen::Vector3d point = dice.InCube(3);
    EXPECT_LT((MovePose(from, PoseDifference(to, from)) * point - to * point).norm(), 1e-9);
    EXPECT_LT(((to * from.Inverse()) * (from * point) - to * point).norm(), 1e-9);
  }
}

TEST(Camera, ProjectsAsOpenCvDefinesDistortion) {
  // By hand: r2 = 0.05, radial = 0.99012625.
  const Eigen::Vector2d pixel = kDistorted.Project({0.4, -0.2, 2});
  EXPECT_NEAR(pixel.x(), 319.5 + 800 * (0.19802525 - 0.00008 - 0.00013), 1e-9);
  EXPECT_NEAR(pixel.y(), 239.5 + 810 * (-0.099012625 + 0.00014 + 0.00004), 1e-9);
}

TEST(Camera, UnprojectInvertsProject) {
  Dice dice(3);
  for (int i = 0; i < 500; ++i) {
    const Eigen::Vector2d pixel{dice.Uniform(0, 640), dice.Uniform(0, 480)};
    EXPECT_LT((kDistorted.Project(3 * kDistorted.Unproject(pixel)) - pixel).norm(), 1e-7);
  }
}

TEST(Camera, PoseJacobianMatchesFiniteDifferences) {
  Dice dice(4);
  for (const Camera& camera : {kPinhole, kDistorted}) {
    for (const Eigen::Vector3d& point : dice.Points(30)) {
      const Rigid3 pose = dice.Pose();
      const Eigen::MatrixXd numeric = NumericJacobian<6>(
          [&](const Vector6d& step) { return camera.Project(MovePose(pose, step) * point); });
      const Eigen::MatrixXd analytic =
          PixelByPose(camera.ProjectJacobian(pose * point) * pose.rotation.toRotationMatrix(),
                      point - pose.Centre());
      EXPECT_LT((numeric - analytic).norm(), 1e-7 * numeric.norm());
    }
  }
}

TEST(Similarity, AlignPointsRecoversItAndMovedCamerasSeeTheSame) {
  Dice dice(5);
  for (int i = 0; i < 50; ++i) {
    const Similarity3 truth{dice.Uniform(0.01, 100), dice.Pose().rotation, dice.InCube(10)};
    const std::vector<Eigen::Vector3d> from = dice.Points(6);
    std::vector<Eigen::Vector3d> to = from;
    for (Eigen::Vector3d& point : to) point = truth * point;
    const Similarity3 found = AlignPoints(from, to, Scale::kFree);
    EXPECT_LT((found.Inverse() * to[0] - from[0]).norm(), 1e-9);
    const Rigid3 pose = dice.Pose();
    EXPECT_LT((kPinhole.Project(found.MoveCamera(pose) * to[1]) - kPinhole.Project(pose * from[1]))
                  .norm(),
              1e-6);
  }
}

}  // namespace
}  // namespace ekfsfm
