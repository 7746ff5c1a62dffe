#include <gtest/gtest.h>

#include <opencv2/calib3d.hpp>

#include "ekfsfm/pose/ekfpnp.h"
#include "pose/lens/lens_parameters.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

// Up to this angle from the axis.
std::vector<Eigen::Vector3d> PointsWithin(double degrees, Dice& dice) {
  std::vector<Eigen::Vector3d> points;
  while (points.size() < 200) {
    const Eigen::Vector3d point = dice.InCube(5);
    if (point.norm() > 2 && AngleBetween(point, Eigen::Vector3d::UnitZ()) < Radians(degrees))
      points.push_back(point);
  }
  return points;
}

// Each with the angle that it sees.
std::vector<std::pair<Camera, double>> EveryLens() {
  return {{kRational, 40}, {kFisheye, 105}, {Camera::Equirectangular(2000, 1000), 180}};
}

TEST(Lens, ProjectsAsOpenCvDoes) {
  Dice dice(1);
  for (const Camera& c : {kRational, kFisheye}) {
    const cv::Matx33d matrix(c.fx, 0, c.cx, 0, c.fy, c.cy, 0, 0, 1);
    for (const Eigen::Vector3d& point : PointsWithin(c.IsWide() ? 89 : 50, dice)) {
      const std::vector<cv::Point3d> theirs = {{point.x(), point.y(), point.z()}};
      std::vector<cv::Point2d> pixels;
      if (c.IsWide()) {
        cv::fisheye::projectPoints(theirs, pixels, cv::Vec3d(), cv::Vec3d(), matrix,
                                   cv::Vec4d(c.k1, c.k2, c.k3, c.k4));
      } else {
        cv::projectPoints(theirs, cv::Vec3d(), cv::Vec3d(), matrix,
                          std::vector{c.k1, c.k2, c.p1, c.p2, c.k3, c.k4, c.k5, c.k6}, pixels);
      }
      EXPECT_LT((c.Project(point) - Eigen::Vector2d(pixels[0].x, pixels[0].y)).norm(), 1e-9);
    }
  }
}

TEST(Lens, UnprojectsAndDifferentiatesBesideAndBehindItsAxis) {
  Dice dice(2);
  for (const auto& lens : EveryLens()) {
    const Camera& camera = lens.first;
    std::vector<Eigen::Vector3d> points = PointsWithin(lens.second, dice);
    points.emplace_back(0, 0, 3);
    for (const Eigen::Vector3d& point : points) {
      EXPECT_LT((camera.Depth(point) * camera.Unproject(camera.Project(point)) - point).norm(),
                1e-7);
      const Eigen::MatrixXd numeric = NumericJacobian<3>(
          [&](const Eigen::Vector3d& step) { return camera.Project(point + step); });
      EXPECT_LT((camera.ProjectJacobian(point) - numeric).norm(), 1e-6 * numeric.norm());
    }
  }
}

TEST(Lens, JacobianByItsParametersMatchesFiniteDifferences) {
  Dice dice(3);
  for (const Camera& camera : {kDistorted, kFisheye}) {
    for (const Eigen::Vector3d& point : PointsWithin(camera.IsWide() ? 105 : 30, dice)) {
      const Eigen::MatrixXd numeric =
          NumericJacobian<LensParameter::kCount>([&](const LensVector& step) {
            Camera moved = camera;
            for (int i = 0; i < LensParameter::kCount; ++i) MoveParameter(moved, i, step[i]);
            return moved.Project(point);
          });
      const int free = camera.IsWide() ? LensParameter::kCount : LensParameter::kK4;
      EXPECT_LT((PixelByLens(camera, point, camera.Project(point)) - numeric).leftCols(free).norm(),
                1e-6 * numeric.norm());
    }
  }
}

TEST(Lens, ASpheresResidualCrossesItsSeam) {
  const Camera sphere = Camera::Equirectangular(2000, 1000);
  EXPECT_LT((sphere.Project({1, 0, 0}) - Eigen::Vector2d(1499.5, 499.5)).norm(), 1e-9);
  EXPECT_NEAR(sphere.Residual({1, 499.5}, sphere.Unproject({1998, 499.5})).x(), 3, 1e-9);
}

TEST(Lens, BothFiltersTakeEveryLens) {
  Dice dice(4);
  for (const auto& [camera, degrees] : EveryLens()) {
    const std::vector<Eigen::Vector3d> points = PointsWithin(0.9 * degrees, dice);
    for (const Preset preset : {Preset::kDefault, Preset::kPaper}) {
      Ekfpnp filter(camera, {.preset = preset});
      for (int i = 0; i < 8; ++i) {
        const Rigid3 truth{ExpRotation({0, 0.01 * i, 0}), {0.02 * i, 0, 0}};
        const PoseEstimate pose = filter.Update(i, dice.Observe(points, truth, 0.1, camera));
        EXPECT_LT(PoseDistance(pose.cam_from_world, truth), 0.005) << degrees;
        EXPECT_GT(pose.inliers, 180) << degrees;
      }
    }
  }
}

TEST(Shutter, TheFilterGivesThePoseOfTheMiddleLine) {
  constexpr double kReadout = 0.6;
  const auto pose_at = [](double time) {
    return Rigid3::FromCentre(ExpRotation({0, 0.03 * time, 0}), {0.1 * time, 0, 0});
  };
  const auto last_error = [&](double assumed) {
    Dice dice(5);
    Ekfpnp filter(kPinhole, {.readout = assumed, .width = 640, .height = 480});
    PoseEstimate pose;
    for (int frame = 0; frame < 20; ++frame) {
      std::vector<Correspondence> matches;
      for (int i = 0; i < 100; ++i) {
        const Eigen::Vector2d pixel{dice.Uniform(0, 640), dice.Uniform(0, 480)};
        const Rigid3 of_line = pose_at(frame + kReadout * (pixel.y() - 239.5) / 480);
        matches.push_back({of_line.Inverse() * (dice.Uniform(3, 8) * kPinhole.Unproject(pixel)),
                           pixel + dice.Noise(0.05)});
      }
      pose = filter.Update(frame, matches);
    }
    return PoseDistance(pose.cam_from_world, pose_at(19));
  };
  EXPECT_LT(last_error(kReadout), 0.002);
  EXPECT_GT(last_error(0), 5 * last_error(kReadout));
  EXPECT_THROW(Ekfpnp(kPinhole, {.readout = kReadout}), std::invalid_argument);
}

}  // namespace

}  // namespace ekfsfm
