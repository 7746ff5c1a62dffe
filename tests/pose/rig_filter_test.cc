#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "ekfsfm/pose/ekfpnp.h"
#include "pose/filter/motion_model.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

// A pinhole that looks ahead, and a fisheye a metre away that looks to the side.
struct TwoEyes {
  static Rigid3 PoseAt(int frame) {
    return {ExpRotation({0.002 * frame, 0.01 * frame, 0}),
            {0.03 * frame, 0, 0.0005 * frame * frame}};
  }

  std::vector<Correspondence> Seen(int camera, int frame, int count) {
    const Rigid3 pose = camera == 0 ? PoseAt(frame) : mount * PoseAt(frame);
    std::vector<Eigen::Vector3d> points = dice.Points(count);
    for (Eigen::Vector3d& point : points)
      point = pose.Inverse() * (point + Eigen::Vector3d(0, 0, 8));
    std::vector<Correspondence> matches =
        dice.Observe(points, pose, 1, camera == 0 ? kPinhole : kFisheye);
    for (Correspondence& match : matches)
      match = {.point = match.point, .pixel = match.pixel, .camera = camera};
    return matches;
  }

  [[nodiscard]] Ekfpnp Filter() const { return {kPinhole, {.rig = {{kFisheye, mount}}}}; }

  Rigid3 mount = Rigid3::FromCentre(ExpRotation({0, -1.6, 0.1}), {1, 0.1, -0.2});
  Dice dice{1};
};

TEST(RigFilter, EveryCameraCorrectsOneStateWhoseCovarianceCoversItsError) {
  constexpr int kFrames = 200;
  TwoEyes rig;
  Ekfpnp both = rig.Filter();
  Ekfpnp alone(kPinhole);
  double nees = 0;
  std::array<double, 2> errors = {};
  for (int frame = 0; frame < kFrames; ++frame) {
    std::vector<Correspondence> matches = rig.Seen(0, frame, 20);
    errors[0] += PoseDistance(alone.Update(frame, matches).cam_from_world, TwoEyes::PoseAt(frame));
    std::ranges::copy(rig.Seen(1, frame, 60), std::back_inserter(matches));
    const PoseEstimate pose = both.Update(frame, matches);
    ASSERT_GT(pose.inliers, 70) << frame;
    const Vector6d error = PoseDifference(pose.cam_from_world, TwoEyes::PoseAt(frame));
    errors[1] += error.norm();
    nees += error.dot(pose.covariance.llt().solve(error)) / (6 * kFrames);
  }
  EXPECT_LT(errors[1], 0.8 * errors[0]);
  EXPECT_GT(nees, 0.4);
  EXPECT_LT(nees, 2);
}

TEST(RigFilter, StartsFromAFurtherCameraAloneAndAmongOutliers) {
  TwoEyes rig;
  std::vector<Correspondence> matches = rig.Seen(1, 30, 100);
  for (size_t i = 0; i < matches.size(); i += 3) matches[i].pixel += rig.dice.Noise(40);
  const PoseEstimate pose = rig.Filter().Update(0, matches);
  EXPECT_EQ(pose.status, PoseStatus::kStarted);
  EXPECT_LT(PoseDistance(pose.cam_from_world, TwoEyes::PoseAt(30)), 0.15);
}

TEST(RigFilter, RefusesWhatIsNoRig) {
  TwoEyes rig;
  EXPECT_THROW(Ekfpnp(kPinhole, {.rig = {{kPinhole}}}), std::invalid_argument);
  EXPECT_THROW(Ekfpnp(kPinhole, {.rig = {{kPinhole, Rigid3{{2, 0, 0, 0}}}}}),
               std::invalid_argument);
  EXPECT_THROW(Ekfpnp(kPinhole, {.preset = Preset::kPaper, .rig = {{kPinhole, rig.mount}}}),
               std::invalid_argument);
  Ekfpnp single(kPinhole);
  EXPECT_THROW(single.Update(0, rig.Seen(1, 0, 20)), std::invalid_argument);
  EXPECT_EQ(single.Update(0, rig.Seen(0, 0, 20)).status, PoseStatus::kStarted);
}

TEST(RigFilter, AnotherCamerasStateMovesAsItsPoseDoes) {
  const TwoEyes rig;
  const Vector6d velocity = 1e-6 * (Vector6d() << 1, -2, 3, 0.5, 2, -1).finished();
  MotionState state{TwoEyes::PoseAt(20), velocity};
  state.covariance.topLeftCorner<6, 6>() = velocity * velocity.transpose();
  const Vector6d moved = PoseDifference(rig.mount * MovePose(state.cam_from_world, velocity),
                                        rig.mount * state.cam_from_world);
  state.ChangeCamera(rig.mount);
  EXPECT_TRUE(state.velocity.isApprox(moved, 1e-4));
  EXPECT_TRUE((state.covariance.topLeftCorner<6, 6>().isApprox(moved * moved.transpose(), 1e-4)));
}

}  // namespace
}  // namespace ekfsfm
