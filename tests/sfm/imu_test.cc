#include "ekfsfm/sfm/mapper.h"
#include "sfm/backend/imu/inertial_terms.h"
#include "tests/support/room.h"
#include "tests/support/sensed_map.h"

namespace ekfsfm {
namespace {

using Samples = std::vector<ImuSample>;

Samples NoisySamples(const Motion& motion = HandHeld, const ImuModel& model = MountedImu()) {
  Dice dice(2);
  return Record(motion, model, 8, &dice, SomeBias());
}

ImuFit FitIn(const Reconstruction& result) { return result.imu.value_or(ImuFit{}); }

Imu KnownImu() { return {{}, MountedImu().cam_from_imu, MountedImu().time_offset}; }

TEST(InertialTerms, TheirGradientIsThatOfTheirCost) {
  const ImuLog log = LogOf(NoisySamples());
  const std::vector<double> times = {0.2, 0.6, 1.1, 2, 2.4};
  Bundle bundle;
  for (const double time : times) bundle.views.push_back({HandHeld(time)});
  bundle.extra.values.setZero(EarthFrame::kUnknowns);
  const EarthFrame earth{6 * static_cast<int>(times.size())};
  InertialTerms inertial(bundle, times, earth, log, {MountedImu(), SomeBias()}, {});
  inertial.SetNoiseFactor(30);
  Dice dice(3);
  for (double& value : bundle.extra.values) value += dice.Normal(0.002);
  const auto unknowns = static_cast<int>(earth.first + bundle.extra.values.size());
  const auto terms_at = [&](const Eigen::VectorXd& step) {
    std::vector<Bundle::Pose> views = bundle.views;
    for (Eigen::Index i = 0; i < std::ssize(views); ++i)
      views[i].cam_from_world = MovePose(views[i].cam_from_world, step.segment<6>(6 * i));
    std::vector<Term> terms;
    inertial.Linearise(views, bundle.extra.values + step.tail(unknowns - earth.first), terms);
    return terms;
  };
  const std::vector<Term> terms = terms_at(Eigen::VectorXd::Zero(unknowns));
  BlockPattern pattern(unknowns / 6);
  for (const Term& term : terms) term.AddTo(pattern);
  std::vector<Matrix6d> blocks(pattern.Blocks().size(), Matrix6d::Zero());
  Eigen::VectorXd descent = Eigen::VectorXd::Zero(unknowns);
  for (const Term& term : terms) term.AddTo(pattern, blocks, descent);
  for (int i = 0; i < unknowns; ++i) {
    const Eigen::VectorXd step = 1e-7 * Eigen::VectorXd::Unit(unknowns, i);
    const double numeric = (CostOf(terms_at(-step)) - CostOf(terms_at(step))) / 4e-7;
    EXPECT_NEAR(descent[i], numeric, 0.02 * std::sqrt(blocks[i / 6](i % 6, i % 6)) + 1e-6) << i;
  }
}

TEST(ImuFusion, FindsMetresUpTheMountAndTheClockFromNothing) {
  SensedMap sensed(HandHeld, {});
  const Reconstruction result = sensed.Fuse(NoisySamples());
  EXPECT_THAT(result.warnings, testing::IsEmpty());
  const World& world = result.models[0].world;
  EXPECT_TRUE(world.in_metres && world.upright && !world.georeferenced);
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.015);
  EXPECT_LT(sensed.TiltDeg(result), std::min(0.5, 3 * Degrees(world.up_sigma)));
  const ImuFit fit = FitIn(result);
  EXPECT_NEAR(fit.time_offset, 0.015, 1e-3);
  EXPECT_LT(Degrees(fit.cam_from_imu.rotation.angularDistance(MountedImu().cam_from_imu.rotation)),
            0.3);
  EXPECT_LT((fit.gyroscope_bias - SomeBias().head<3>()).norm(), 1e-3);
  EXPECT_EQ(fit.noise_factor, 1);
}

TEST(ImuFusion, JoinsAcrossDarknessAndCoastsThroughIt) {
  SensedMap sensed(HandHeld, {.first_dark = 35, .dark_frames = 15});
  const Reconstruction result = sensed.Fuse(NoisySamples(), KnownImu());
  ASSERT_EQ(result.models.size(), 1U);
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.03);
  const Similarity3 world_from_truth =
      Similarity3::FromRigid(sensed.TruthFromWorld(result).Inverse());
  for (int i = 0; i < 80; ++i) {
    const ReconstructedFrame& frame = result.frames[i];
    ASSERT_EQ(frame.coasted, i >= 35 && i < 50) << i;
    if (!frame.coasted) continue;
    EXPECT_LT(NeesOf(frame.cam_from_world, frame.covariance,
                     world_from_truth.MoveCamera(HandHeld(frame.time))),
              4);
    EXPECT_GT(frame.covariance.trace(), result.frames[34].covariance.trace());
  }
  EXPECT_THAT(result.warnings, Mentions("15 frames that the images could not place"));
}

TEST(ImuFusion, NeitherJoinsNorCoastsFurtherThanIsOfUse) {
  SensedMap sensed(HandHeld, {.frames = 200, .first_dark = 40, .dark_frames = 120});
  Dice dice(2);
  const Reconstruction result =
      sensed.Fuse(Record(HandHeld, MountedImu(), 20, &dice, SomeBias()), KnownImu());
  ASSERT_EQ(result.models.size(), 2U);
  EXPECT_TRUE(result.models[0].world.in_metres && result.models[1].world.in_metres);
  EXPECT_TRUE(result.frames[45].coasted && result.frames[155].coasted);
  EXPECT_LT(result.frames[100].model, 0);
}

TEST(ImuFusion, ClaimsNoMetresFromASteadyMotion) {
  const Motion steady = [](double time) {
    const Eigen::Quaterniond rotation = HandHeld(time).rotation;
    return Rigid3::FromCentre(rotation, {0.3 * time - 1.2, -6, 0});
  };
  ImuModel model = MountedImu();
  model.cam_from_imu.translation.setZero();
  SensedMap sensed(steady, {});
  const Reconstruction result = sensed.Fuse(NoisySamples(steady, model));
  EXPECT_FALSE(result.models[0].world.in_metres);
  EXPECT_TRUE(result.models[0].world.upright);
  EXPECT_LT(sensed.TiltDeg(result), 1.5);
  EXPECT_THAT(result.warnings, Mentions("too steady"));
}

TEST(ImuFusion, FindsTheMountOfAVehicleThatOnlySteersButNotOfOneThatDoesNot) {
  for (const double steering : {0.15, 0.0}) {
    const Motion drive = [&](double time) {
      Eigen::Vector3d centre = HandHeld(time).Centre();
      centre.z() = 0;
      return Rigid3::FromCentre(
          ExpRotation({Radians(90), 0, 0}) * ExpRotation({0, 0, steering * std::sin(1.5 * time)}),
          centre);
    };
    SensedMap sensed(drive, {});
    const Reconstruction result = sensed.Fuse(NoisySamples(drive));
    if (steering == 0) {
      EXPECT_THAT(result.warnings, Mentions("how the IMU is mounted"));
      continue;
    }
    EXPECT_LT(Degrees(FitIn(result).cam_from_imu.rotation.angularDistance(
                  MountedImu().cam_from_imu.rotation)),
              1);
    EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.03);
  }
}

TEST(ImuFusion, EvensOutAScaleThatJumpsEvenWithoutRefinement) {
  SensedMap sensed(HandHeld, {});
  const Eigen::Vector3d pivot = sensed.map.CentreOf(40);
  sensed.map.SetEdge(40, {39, EdgeKind::kWeak});
  BendSubmap(sensed.map, 0, [&](ViewId view) {
    return view > 40 ? Similarity3{.scale = 2, .translation = -pivot} : Similarity3{};
  });
  ImuFeed imu{KnownImu(), LogOf(NoisySamples())};
  const Reconstruction result =
      Export(FuseSensors(sensed.map, &imu, {.enabled = false}, {}).map, {});
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.1);
}

TEST(ImuFusion, MendsUnitsAClockThatIsFarOffAndAWrongMount) {
  SensedMap sensed(HandHeld, {});
  Samples samples = NoisySamples();
  for (ImuSample& sample : samples)
    sample = {sample.time + 3, Degrees(1) * sample.gyroscope,
              sample.accelerometer / kStandardGravity};
  const Reconstruction result = sensed.Fuse(samples, {.cam_from_imu = Rigid3{}});
  for (const char* words : {"in degrees", "in g,", "3.015 s ahead", "check the IMU's calibration"})
    EXPECT_THAT(result.warnings, Mentions(words));
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.03);
}

TEST(ImuFusion, DropsAnImuThatDisagreesSaysWhyAndLeavesNoTrace) {
  SensedMap sensed(HandHeld, {});
  const auto expect_refusal = [&](const Samples& samples, const std::string& cause) {
    const Reconstruction result = sensed.Fuse(samples);
    EXPECT_THAT(FitIn(result).refusal, testing::HasSubstr(cause));
    EXPECT_THAT(result.warnings, Mentions("the IMU was not used"));
    EXPECT_FALSE(result.models[0].world.in_metres || result.models[0].world.upright) << cause;
    EXPECT_EQ(result.frames[40].cam_from_world.translation, sensed.map.PoseOf(40).translation);
  };
  const auto spoiled = [](const std::function<void(ImuSample&)>& spoil) {
    Samples samples = NoisySamples();
    std::for_each(samples.begin(), samples.end(), spoil);
    return samples;
  };
  expect_refusal(spoiled([](ImuSample& one) { one.gyroscope.x() *= -1; }), "left-handed");
  expect_refusal(spoiled([](ImuSample& one) { one.gyroscope *= 2; }), "2 times the rate");
  expect_refusal(spoiled([](ImuSample& one) { one.accelerometer *= -1; }), "wrong sign");
  expect_refusal(spoiled([](ImuSample& one) { one.accelerometer *= 100; }), "raw readings");
  expect_refusal(spoiled([](ImuSample& one) { one.accelerometer *= 1.1; }), "gravity as 10.");
  expect_refusal(spoiled([](ImuSample& one) { one.accelerometer.reverseInPlace(); }),
                 "the accelerometer disagrees");
  expect_refusal(spoiled([](ImuSample& one) { one.time += 100; }), "too few frames");
  expect_refusal(NoisySamples([](double time) { return HandHeld(1.6 * time + 50); }),
                 "the gyroscope disagrees");
  expect_refusal(
      NoisySamples([](double time) {
        return Rigid3{ExpRotation({0.02 * std::sin(13 * time), 0.02 * std::sin(17 * time),
                                   0.01 * std::sin(11 * time)})} *
               HandHeld(time);
      }),
      "stabilise it");
}

TEST(ImuFusion, TrustsAVibratingImuLess) {
  SensedMap sensed(HandHeld, {});
  ImuModel shaken = MountedImu();
  shaken.noise.gyroscope *= 6;
  shaken.noise.accelerometer *= 6;
  const Reconstruction result = sensed.Fuse(NoisySamples(HandHeld, shaken), KnownImu());
  EXPECT_GT(FitIn(result).noise_factor, 3);
  EXPECT_LT(FitIn(result).noise_factor, 12);
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.06);
}

TEST(ImuFusion, OwnsUpToWhatAWrongGainDoesToTheScale) {
  SensedMap sensed(HandHeld, {});
  Samples samples = NoisySamples();
  for (ImuSample& sample : samples) sample.accelerometer *= 1.04;
  const Reconstruction result = sensed.Fuse(samples, KnownImu());
  const double scale =
      (result.frames[70].cam_from_world.Centre() - result.frames[20].cam_from_world.Centre())
          .norm() /
      (HandHeld(7).Centre() - HandHeld(2).Centre()).norm();
  EXPECT_NEAR(scale, 1.04, 0.01);
  EXPECT_NEAR(result.models[0].world.scale_sigma, 0.04, 0.02);
}

TEST(ImuFusion, FollowsTheImagesThroughAKnock) {
  SensedMap sensed(HandHeld, {});
  Samples samples = NoisySamples();
  for (ImuSample& sample : std::span(samples).subspan(808, 4)) sample.accelerometer.x() += 60;
  const Reconstruction result = sensed.Fuse(samples, KnownImu());
  EXPECT_THAT(result.warnings, Mentions("at 1 of its steps, first 3.9 s into"));
  EXPECT_LT(sensed.WorstError(result, sensed.TruthFromWorld(result)), 0.03);
}

TEST(ImuMapper, GoesOverToMetresWhileRunningAndCoastsThroughDarkness) {
  const Motion walk = [](double time) {
    const Eigen::Vector3d sway(0.1 * std::sin(3 * time), 0.05 * std::sin(4 * time), 0);
    return Rigid3{ExpRotation(0.02 * Eigen::Vector3d(std::sin(5 * time), std::sin(7 * time), 0)),
                  sway} *
           Room::PoseAt(1.5 * time);
  };
  const Room room;
  const Camera camera{300, 300, 199.5, 149.5};
  Mapper mapper(camera, {.imu = KnownImu()});
  const Samples samples = NoisySamples(walk);
  auto next = samples.begin();
  std::vector<PoseEstimate> poses;
  int first_in_metres = -1;
  for (int frame = 0; frame < 130; ++frame) {
    const double time = frame / 20.0;
    while (next->time < time + 0.03) mapper.AddImu(*next++);
    cv::Mat3b image = cv::Mat3b::zeros(300, 400);
    if (frame < 80 || frame >= 95) DrawPanels(room.Panels(), camera, walk(time), image);
    AddCameraEffects(image, 1.5, frame);
    poses.push_back(mapper.Add(image, time));
    if (first_in_metres < 0 && mapper.InMetres()) first_in_metres = frame;
    ASSERT_EQ(mapper.InMetres(), first_in_metres >= 0) << frame;
  }
  ASSERT_GT(first_in_metres, 0);
  ASSERT_LT(first_in_metres, 60);
  EXPECT_EQ(poses[first_in_metres].status, PoseStatus::kStarted);
  EXPECT_EQ(poses[90].status, PoseStatus::kCoasted);
  EXPECT_EQ(poses[129].status, PoseStatus::kTracked);
  EXPECT_GT(poses[94].covariance.trace(), 2 * poses[80].covariance.trace());
  const Rigid3 truth_from_world = walk(3.5).Inverse() * poses[70].cam_from_world;
  EXPECT_LT(Degrees(AngleBetween(truth_from_world.rotation * Eigen::Vector3d::UnitZ(),
                                 Eigen::Vector3d::UnitZ())),
            1.5);
  for (const PoseEstimate& pose : std::span(poses).subspan(70))
    EXPECT_LT((truth_from_world * pose.cam_from_world.Centre() - walk(pose.time).Centre()).norm(),
              0.08)
        << pose.time;

  const Reconstruction result = mapper.Finish();
  ASSERT_EQ(result.models.size(), 1U);
  EXPECT_EQ(result.models[0].frames, 130);
  EXPECT_TRUE(result.frames[90].coasted);
  EXPECT_NEAR(
      (result.frames[129].cam_from_world.Centre() - result.frames[0].cam_from_world.Centre())
          .norm(),
      (walk(6.45).Centre() - walk(0).Centre()).norm(), 0.02);
}

TEST(ImuMapper, RefusesSamplesThatItCannotUse) {
  EXPECT_THROW(Mapper(kPinhole).AddImu({}), std::logic_error);
  EXPECT_THROW(Mapper(kPinhole, {.imu = Imu{.time_offset = NAN}}), std::invalid_argument);
  Mapper mapper(kPinhole, {.imu = Imu{}});
  mapper.AddImu({1});
  EXPECT_THROW(mapper.AddImu({0.5}), std::invalid_argument);
  EXPECT_THAT(mapper.Finish().models, testing::IsEmpty());
}

}  // namespace
}  // namespace ekfsfm
