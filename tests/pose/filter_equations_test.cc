#include <gtest/gtest.h>

#include <Eigen/Cholesky>

#include "pose/filter/paper_filter.h"
#include "pose/filter/robust_filter.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

using Vector13d = Eigen::Matrix<double, 13, 1>;

TEST(MotionModel, JacobianMatchesFiniteDifferencesEvenWithoutRotation) {
  Dice dice(1);
  for (const double spin : {0.0, 1e-9, 1e-4, 0.7}) {
    MotionState state{dice.Pose()};
    state.velocity << dice.InCube(1), dice.InCube(spin);
    const double dt = dice.Uniform(0.2, 2);
    const MotionState plain = PredictMotion(state, dt, Matrix12d::Zero());
    const Eigen::MatrixXd numeric = NumericJacobian<12>([&](const Vector12d& step) {
      MotionState moved = state;
      moved.Move(step);
      return PredictMotion(moved, dt, Matrix12d::Zero()).DifferenceFrom(plain);
    });
    EXPECT_LT((numeric - TransitionJacobian(state.velocity, dt)).norm(), 1e-7) << spin;
  }
}

TEST(MotionModel, TwoShortStepsEqualOneLongOne) {
  MotionState state{Dice(2).Pose()};
  state.velocity << 0.3, -0.1, 0.2, 0, 0, 0;
  const auto step = [](const MotionState& from, double dt) {
    return PredictMotion(from, dt, WhiteAcceleration({0.5, 0.02}, from.cam_from_world, dt));
  };
  EXPECT_LT((step(step(state, 0.3), 0.9).covariance - step(state, 1.2).covariance).norm(), 1e-12);
  EXPECT_NEAR(step(state, 2).covariance(0, 0), 0.5 * 8 / 3, 1e-12);
}

// The paper's equations as printed: 13 numbers, a 2n x 2n gain, and numeric derivatives.
struct DenseFilter {
  static Rigid3 PoseOf(const Vector13d& s) {
    return Rigid3::FromCentre(Eigen::Quaterniond(s.segment<4>(3)).normalized(), s.head<3>());
  }

  static Vector13d Advance(Vector13d s, const Vector6d& impulse) {
    s.tail<6>() += impulse;
    s.head<3>() += s.segment<3>(7);
    s.segment<4>(3) = (Eigen::Quaterniond(s.segment<4>(3)) * ExpRotation(s.tail<3>())).coeffs();
    return s;
  }

  void Update(const std::vector<Correspondence>& matches) {
    const Eigen::MatrixXd f = NumericJacobian<13>(
        [&](const Vector13d& d) { return Advance(state + d, Vector6d::Zero()); });
    const Eigen::MatrixXd g =
        NumericJacobian<6>([&](const Vector6d& d) { return Advance(state, d); });
    state = Advance(state, Vector6d::Zero());
    covariance = f * covariance * f.transpose() + Square(0.05) * g * g.transpose();

    const auto innovation = [&](const Vector13d& d) {
      Eigen::VectorXd errors(2 * matches.size());
      for (Eigen::Index i = 0; i < std::ssize(matches); ++i)
        errors.segment<2>(2 * i) =
            matches[i].pixel - kPinhole.Project(PoseOf(state + d) * matches[i].point);
      return errors;
    };
    const Eigen::MatrixXd h = -NumericJacobian<13>(innovation);
    const Eigen::MatrixXd spread =
        h * covariance * h.transpose() + Eigen::MatrixXd::Identity(h.rows(), h.rows());
    const Eigen::MatrixXd gain = spread.llt().solve(h * covariance).transpose();
    state += gain * innovation(Vector13d::Zero());
    state.segment<4>(3).normalize();
    covariance -= gain * h * covariance;
  }

  [[nodiscard]] Eigen::MatrixXd TangentCovariance() const {
    const Eigen::MatrixXd to_tangent = NumericJacobian<13>([&](const Vector13d& d) {
      Vector12d error;
      // The paper's angular velocity turns the world as the camera sees it, so ours is its
      // negative.
      error << PoseDifference(PoseOf(state + d), PoseOf(state)), d.segment<3>(7), -d.tail<3>();
      return error;
    });
    return to_tangent * covariance * to_tangent.transpose();
  }

  Vector13d state = Vector13d::Zero();
  Eigen::MatrixXd covariance = Eigen::MatrixXd::Zero(13, 13);
};

TEST(PaperPreset, AgreesWithThePapersDenseEquations) {
  Dice dice(3);
  const std::vector<Eigen::Vector3d> points = dice.Points(15);
  Vector6d velocity;
  velocity << 0.05, -0.02, 0.03, 0.01, -0.02, 0.015;
  const Rigid3 first = dice.Pose();
  Rigid3 pose = MovePose(first, velocity);
  PaperFilter fast(kPinhole);
  fast.SetPose(0, first, 8);
  fast.SetPose(1, pose, 8);
  DenseFilter dense;
  dense.state << pose.Centre(), pose.rotation.coeffs(), velocity.head<3>(), -velocity.tail<3>();
  dense.covariance.diagonal().tail(6).setConstant(Square(0.025));

  for (int frame = 2; frame < 8; ++frame) {
    pose = MovePose(pose, velocity * 1.01);
    const std::vector<Correspondence> matches = dice.Observe(points, pose, 0.05);
    dense.Update(matches);
    fast.Commit(fast.Try(frame, matches));
    const MotionState& state = fast.Last().state;
    // They differ only by where the tangent space is taken, which is of second order.
    EXPECT_LT(PoseDistance(state.cam_from_world, DenseFilter::PoseOf(dense.state)), 2e-6);
    EXPECT_LT((state.velocity.head<3>() - dense.state.segment<3>(7)).norm(), 2e-6);
    EXPECT_LT((state.velocity.tail<3>() + dense.state.tail<3>()).norm(), 2e-6);
    EXPECT_LT((dense.TangentCovariance() - state.covariance).norm(),
              1e-3 * state.covariance.norm());
  }
}

TEST(PoseFilter, CovarianceStaysSymmetricAndPositiveOverAHundredThousandSteps) {
  RobustFilter robust(kPinhole);
  PaperFilter published(kPinhole);
  for (PoseFilter& filter : std::array<std::reference_wrapper<PoseFilter>, 2>{robust, published}) {
    Dice dice(4);
    const std::vector<Eigen::Vector3d> points = dice.Points(12);
    Rigid3 pose;
    for (int frame = 0; frame < 100'000; ++frame) {
      pose = {ExpRotation({0.3 * std::sin(frame * 0.01), frame * 0.003, 0}), {0, 0, 8}};
      filter.Commit(filter.Try(frame, dice.Observe(points, pose, 0.5)));
      const Matrix12d& covariance = filter.Last().state.covariance;
      if (frame < 3) continue;
      ASSERT_EQ(covariance, covariance.transpose()) << frame;
      ASSERT_EQ(covariance.llt().info(), Eigen::Success) << frame;
    }
    EXPECT_LT(PoseDistance(filter.Last().state.cam_from_world, pose), 0.1);
  }
}

TEST(PointNoiseMemory, ForgetsOldPointsInsteadOfGrowing) {
  PointNoiseMemory memory;
  memory.BeginFrame(100);
  const size_t capacity = memory.Capacity();
  for (std::int64_t frame = 0; frame < 2000; ++frame) {
    memory.BeginFrame(100);
    memory.Store(0, {.variance = 7});
    for (int i = 1; i < 100; ++i) memory.Store(100 * frame + i, {.variance = 3});
  }
  EXPECT_EQ(memory.Capacity(), capacity);
  EXPECT_EQ(memory.Find(0).variance, 7);
  EXPECT_EQ(memory.Find(199'999).variance, 3);
  EXPECT_EQ(memory.Find(1).variance, 1);
}

}  // namespace
}  // namespace ekfsfm
