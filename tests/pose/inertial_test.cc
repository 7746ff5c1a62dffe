#include <gtest/gtest.h>

#include "ekfsfm/pose/ekfpnp.h"
#include "tests/support/imu.h"

namespace ekfsfm {
namespace {

TEST(Preintegration, LeadsFromOneTrueStateToTheNextAndBack) {
  const ImuModel model = MountedImu();
  const ImuLog log = LogOf(Record(HandHeld, model, 2, nullptr, SomeBias()));
  InertialState first = TrueState(HandHeld, model, 0.3012);
  InertialState second = TrueState(HandHeld, model, 1.4987);
  first.bias = second.bias = SomeBias();
  const InertialState ahead = PredictInertially(first, second.time, log, model)
                                  .value_or(InertialPrediction{{}, Matrix15d::Zero()})
                                  .state;
  EXPECT_LT(ahead.DifferenceFrom(second).norm(), 2e-4);
  const InertialState back = StateBefore(ahead, first.time, log, model).value_or(InertialState{});
  EXPECT_LT(back.DifferenceFrom(first).norm(), 1e-9);
}

TEST(Preintegration, TheTransitionIsThePredictionsDerivative) {
  const ImuModel model = MountedImu();
  const ImuLog log = LogOf(Record(HandHeld, model, 1));
  const auto predict = [&](const Vector15d& error) {
    InertialState state = TrueState(HandHeld, model, 0.2);
    state.Move(error);
    return PredictInertially(state, 0.7, log, model)
        .value_or(InertialPrediction{{}, Matrix15d::Zero()});
  };
  const InertialPrediction plain = predict(Vector15d::Zero());
  const Eigen::MatrixXd numeric = NumericJacobian<15>(
      [&](const Vector15d& error) { return predict(error).state.DifferenceFrom(plain.state); });
  EXPECT_LT((numeric - plain.transition).norm(), 1e-4 * numeric.norm());
}

TEST(Preintegration, ItsCovarianceIsThatOfItsErrors) {
  ImuModel model = MountedImu();
  model.noise.gyroscope_walk = model.noise.accelerometer_walk = 1e-9;
  constexpr int kTrials = 150;
  Dice dice(1);
  double nees = 0;
  for (int trial = 0; trial < kTrials; ++trial) {
    const InertialState state = PredictInertially(TrueState(HandHeld, model, 0), 0.5,
                                                  LogOf(Record(HandHeld, model, 0.5, &dice)), model)
                                    .value_or(InertialPrediction{{}, Matrix15d::Zero()})
                                    .state;
    nees += NeesOf(state.cam_from_world, state.covariance.topLeftCorner<6, 6>(), HandHeld(0.5));
  }
  EXPECT_NEAR(nees / kTrials, 1, 0.15);
}

TEST(ImuLog, CoversNeitherAGapNorWhatLiesBeyondItsEnds) {
  const ImuLog log = LogOf({{1}, {1.1}, {1.2}, {2}, {2.1}});
  EXPECT_TRUE(log.Covers(0.99, 1.2));
  EXPECT_TRUE(log.Covers(2, 2.11));
  EXPECT_FALSE(log.Covers(0.8, 1.1));
  EXPECT_FALSE(log.Covers(1.1, 2.05));
  EXPECT_FALSE(log.Covers(1.5, 1.5));
  EXPECT_FALSE(log.Covers(2, 2.3));
}

// Ten seconds at 20 frames a second, of which those from 6 s to 7.5 s are dark.
struct InertialRun {
  static bool IsDark(double time) { return time >= 6 && time < 7.5; }

  // `excess` multiplies the noise that the filter is told of.
  explicit InertialRun(std::uint32_t seed, double excess = 1) {
    Dice dice(seed);
    ImuModel model = MountedImu();
    Ekfpnp filter(kPinhole, {.keep_history = true,
                             .imu = Imu{model.noise, model.cam_from_imu, model.time_offset}});
    model.noise.gyroscope *= excess;
    model.noise.accelerometer *= excess;
    const std::vector<ImuSample> samples = Record(HandHeld, model, 10, &dice, SomeBias());
    const std::vector<Eigen::Vector3d> points = dice.Points(40);
    auto next = samples.begin();
    for (int frame = 0; frame <= 200; ++frame) {
      const double time = frame / 20.0;
      while (next->time < time + model.time_offset + 0.005) filter.AddImu(*next++);
      filtered.push_back(filter.Update(time, IsDark(time)
                                                 ? std::vector<Correspondence>()
                                                 : dice.Observe(points, HandHeld(time), 1)));
    }
    smoothed = filter.Smooth();
    last = filter.Inertial().value_or(ImuState{});
  }

  std::vector<PoseEstimate> filtered;
  std::vector<PoseEstimate> smoothed;
  ImuState last;
};

TEST(InertialFilter, ItsCovarianceDescribesItsErrorsInLightAndInDarkness) {
  constexpr int kRuns = 25;
  // By filtered or smoothed, and by light or dark.
  Eigen::Array22d sums = Eigen::Array22d::Zero();
  Eigen::Array22d counts = Eigen::Array22d::Zero();
  for (int seed = 0; seed < kRuns; ++seed) {
    const InertialRun run(seed);
    for (const int pass : {0, 1}) {
      for (const PoseEstimate& pose : pass == 0 ? run.filtered : run.smoothed) {
        const int dark = InertialRun::IsDark(pose.time) ? 1 : 0;
        ASSERT_EQ(pose.status == PoseStatus::kCoasted, dark == 1) << pose.time;
        sums(pass, dark) += NeesOf(pose.cam_from_world, pose.covariance, HandHeld(pose.time));
        ++counts(pass, dark);
      }
    }
  }
  const Eigen::Array22d nees = sums / counts;
  RecordProperty("nees", testing::PrintToString(nees));
  EXPECT_GT(nees.minCoeff(), 0.7) << nees;
  EXPECT_LT(nees.maxCoeff(), 1.4) << nees;
}

TEST(InertialFilter, FindsTheBiasesAndComesThroughDarkness) {
  const InertialRun run(1);
  EXPECT_LT((run.last.gyroscope_bias - SomeBias().head<3>()).norm(), 1e-3);
  EXPECT_LT((run.last.accelerometer_bias - SomeBias().tail<3>()).norm(), 0.04);
  EXPECT_LT((run.last.velocity - TrueState(HandHeld, MountedImu(), 10).velocity).norm(), 0.02);
  EXPECT_LT(PoseDistance(run.filtered[149].cam_from_world, HandHeld(7.45)), 0.05);
  EXPECT_LT(PoseDistance(run.smoothed[135].cam_from_world, HandHeld(6.75)), 0.01);
  EXPECT_EQ(run.filtered[150].status, PoseStatus::kTracked);
}

TEST(InertialFilter, LearnsThatTheImuIsNoisierThanStated) {
  double nees = 0;
  for (int seed = 0; seed < 5; ++seed) {
    const InertialRun run(seed, 10);
    for (const PoseEstimate& pose : std::span(run.filtered).subspan(100, 100))
      nees += NeesOf(pose.cam_from_world, pose.covariance, HandHeld(pose.time)) / 500;
  }
  // With the stated noise, the variances would be up to a hundred times too small.
  EXPECT_LT(nees, 3);
}

TEST(InertialFilter, GoesOnByTheImagesWhereSamplesAreMissing) {
  Dice dice(1);
  const ImuModel model = MountedImu();
  Ekfpnp filter(kPinhole, {.imu = Imu{model.noise, model.cam_from_imu, model.time_offset}});
  for (const ImuSample& sample : Record(HandHeld, model, 4, &dice)) {
    if (sample.time < 1 || sample.time > 2) filter.AddImu(sample);
  }
  const std::vector<Eigen::Vector3d> points = dice.Points(40);
  for (int frame = 0; frame < 70; ++frame) {
    const Rigid3 truth = HandHeld(frame / 20.0);
    const PoseEstimate pose = filter.Update(frame / 20.0, dice.Observe(points, truth, 1));
    EXPECT_LT(PoseDistance(pose.cam_from_world, truth), 0.04) << frame;
  }
  EXPECT_LT(PoseDistance(filter.Predict(3.9).cam_from_world, HandHeld(3.9)), 0.03);
}

TEST(InertialFilter, RefusesWhatItCannotUse) {
  const Imu mounted{.cam_from_imu = Rigid3{}};
  EXPECT_THROW(Ekfpnp(kPinhole, {.imu = Imu{}}), std::invalid_argument);
  EXPECT_THROW(Ekfpnp(kPinhole, {.preset = Preset::kPaper, .imu = mounted}), std::invalid_argument);
  EXPECT_THROW(Ekfpnp(kPinhole, {.imu = Imu{{.gyroscope = 0}, Rigid3{}}}), std::invalid_argument);
  EXPECT_THROW(Ekfpnp(kPinhole).AddImu({}), std::logic_error);
  Ekfpnp filter(kPinhole, {.imu = mounted});
  filter.AddImu({1});
  EXPECT_THROW(filter.AddImu({1}), std::invalid_argument);
  EXPECT_THROW(filter.AddImu({2, {0, NAN, 0}}), std::invalid_argument);
  filter.AddImu({2});
  EXPECT_FALSE(filter.Inertial());
}

}  // namespace
}  // namespace ekfsfm
