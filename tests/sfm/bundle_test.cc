#include "sfm/optim/bundle.h"

#include <gtest/gtest.h>

#include <Eigen/Cholesky>
#include <map>

#include "sfm/backend/point_sample.h"
#include "sfm/backend/turn_exit.h"
#include "sfm/optim/block_system.h"
#include "sfm/optim/map_bundle.h"
#include "sfm/optim/pose_covariances.h"
#include "sfm/util/simd.h"
#include "tests/support/geometry.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

// A ring of views, in which each point is seen by `track` in a row.
Bundle RingBundle(int views, int points, int track, double sigma, Dice& dice,
                  const Camera& camera = kPinhole) {
  Bundle bundle{.cameras = {{camera}}};
  for (int i = 0; i < views; ++i)
    bundle.views.push_back(
        {{ExpRotation({0.3 * std::sin(i), 0.15 * i, 0}), {0, 0.3 * std::cos(i), 8}}, i < 2});
  for (int p = 0; p < points; ++p) {
    bundle.AddPoint(dice.InCube(2));
    for (int k = 0; k < track; ++k) {
      const int view = p % (views - track + 1) + k;
      bundle.Observe(
          view,
          {(camera.Project(bundle.views[view].cam_from_world * bundle.points.back().position) +
            dice.Noise(sigma))
               .cast<float>()});
    }
  }
  return bundle;
}

Bundle Disturbed(Bundle bundle, Dice& dice) {
  for (Bundle::Point& point : bundle.points) point.position += dice.InCube(0.03);
  for (Bundle::Pose& view : bundle.views) {
    Vector6d error;
    error << dice.InCube(0.03), dice.InCube(0.003);
    if (!view.fixed) view.cam_from_world = MovePose(view.cam_from_world, error);
  }
  return bundle;
}

double WorstPoseError(const Bundle& found, const Bundle& truth) {
  double worst = 0;
  for (size_t i = 0; i < truth.views.size(); ++i)
    worst =
        std::max(worst, PoseDistance(found.views[i].cam_from_world, truth.views[i].cam_from_world));
  return worst;
}

TEST(Bundle, ConvergesToTheTruthDenseAndSparse) {
  for (const int views : {6, 60}) {
    Dice dice(1);
    const Bundle truth = RingBundle(views, 25 * views, 4, 0, dice, kDistorted);
    Bundle bundle = Disturbed(truth, dice);
    AdjustBundle(bundle, {.max_iterations = 40});
    EXPECT_LT(WorstPoseError(bundle, truth), 1e-3) << views;
    EXPECT_LT((bundle.points[7].position - truth.points[7].position).norm(), 1e-4);
    EXPECT_EQ(bundle.CameraOf(0), kDistorted);
  }
}

TEST(Bundle, MovesThePointsAloneIfEveryViewIsHeld) {
  Dice dice(1);
  const Bundle truth = RingBundle(2, 10, 2, 0, dice);
  Bundle bundle = Disturbed(truth, dice);
  AdjustBundle(bundle, {});
  EXPECT_LT((bundle.points[7].position - truth.points[7].position).norm(), 1e-3);
  EXPECT_EQ(PoseCovariances(bundle, {}).views, std::vector<Matrix6d>(2, Matrix6d::Zero()));
}

TEST(Bundle, TrustsALongBlobAcrossAndNotAlong) {
  Dice dice(4);
  const Bundle truth = RingBundle(8, 800, 5, 0, dice);
  Bundle round = truth;
  Bundle shaped = truth;
  for (size_t i = 0; i < truth.measurements.size(); ++i) {
    const Eigen::Vector2f along = dice.Noise(1).cast<float>().normalized();
    const Eigen::Vector2f error =
        dice.Noise(0.05).cast<float>() + static_cast<float>(dice.Noise(0.5).x()) * along;
    round.measurements[i].pixel += error;
    shaped.measurements[i].pixel += error;
    shaped.measurements[i].elongation =
        Elongation(Eigen::Matrix2f::Identity() - 0.9F * along * along.transpose());
  }
  AdjustBundle(round, {});
  AdjustBundle(shaped, {});
  EXPECT_LT(WorstPoseError(shaped, truth), 0.5 * WorstPoseError(round, truth));
}

TEST(Bundle, EveryInstructionSetReachesTheSamePoses) {
  Dice dice(6);
  const Bundle start = Disturbed(RingBundle(8, 600, 5, 0.3, dice), dice);
  Bundle fastest = start;
  AdjustBundle(fastest, {});
  ASSERT_GT(WorstPoseError(fastest, start), 1e-2);
  for (const Simd simd : SupportedSimd()) {
    LimitSimd(simd);
    Bundle bundle = start;
    AdjustBundle(bundle, {});
    EXPECT_LT(WorstPoseError(bundle, fastest), 1e-7) << ToString(simd);
  }
}

TEST(Bundle, ShrugsOffWrongMeasurements) {
  Dice dice(2);
  const Bundle truth = RingBundle(8, 400, 6, 0.1, dice);
  Bundle bundle = Disturbed(truth, dice);
  for (size_t i = 0; i < bundle.measurements.size(); i += 11)
    bundle.measurements[i].pixel += dice.Noise(40).cast<float>();
  AdjustBundle(bundle, {.max_iterations = 50});
  EXPECT_LT(WorstPoseError(bundle, truth), 0.015);
}

TEST(Bundle, RecoversFocalLengthAndDistortion) {
  Dice dice(3);
  Bundle bundle =
      RingBundle(8, 400, 6, 0.05, dice, {.fx = 800, .fy = 800, .cx = 320, .cy = 240, .k1 = -0.15});
  bundle.views[1].fixed = false;
  bundle.cameras[0] = {.camera = {.fx = 760, .fy = 760, .cx = 320, .cy = 240},
                       .free = LensSetOf(LensParameter::kFocal, LensParameter::kK1)};
  AdjustBundle(bundle, {.max_iterations = 60, .refine_camera = true});
  EXPECT_NEAR(bundle.CameraOf(0).fx, 800, 1.5);
  EXPECT_NEAR(bundle.CameraOf(0).k1, -0.15, 0.005);
}

TEST(Bundle, RecoversEachViewsSkewUnderARollingShutter) {
  for (const Eigen::Vector2i& size : {Eigen::Vector2i(640, 480), Eigen::Vector2i(480, 640)}) {
    Dice dice(5);
    Bundle truth = RingBundle(8, 800, 6, 0, dice);
    truth.cameras[0].size = size;
    for (Bundle::Pose& view : truth.views) {
      view.framing.size = size;
      view.shutter_motion.skew = dice.InCube(0.01);
    }
    Bundle global = truth;
    for (Bundle::Pose& view : global.views) view.shutter_motion = {};
    const int axis = size.x() > size.y() ? 1 : 0;
    for (Bundle::Measurement& seen : global.measurements) {
      const Eigen::Vector3d ray = kPinhole.Unproject(seen.pixel.cast<double>());
      // The line that a point falls on decides when it is read.
      for (int i = 0; i < 5; ++i) {
        const double time = (seen.pixel[axis] + 0.5) / 480 - 0.5;
        seen.pixel =
            kPinhole.Project(ExpRotation(time * truth.views[seen.view].shutter_motion.skew) * ray)
                .cast<float>();
      }
    }
    Bundle rolling = global;
    rolling.has_free_skews = true;
    AdjustBundle(global, {.max_iterations = 40});
    AdjustBundle(rolling, {.max_iterations = 40, .skew_sigma = 1});
    EXPECT_LT(WorstPoseError(rolling, truth), 0.05 * WorstPoseError(global, truth));
    for (size_t i = 0; i < truth.views.size(); ++i)
      EXPECT_LT((rolling.views[i].shutter_motion.skew - truth.views[i].shutter_motion.skew).norm(),
                2e-4)
          << i;
  }
}

TEST(Bundle, KeepsCamerasAndZoomsApart) {
  Dice dice(7);
  Bundle bundle = RingBundle(8, 600, 6, 0, dice);
  bundle.cameras.push_back({.camera = kPinhole, .free = LensSetOf(LensParameter::kFocal)});
  bundle.views[3].framing.group = bundle.views[4].framing.group = 1;
  bundle.views[6].zoom_number = bundle.views[7].zoom_number = 0;
  const std::array factors = {1.0, 1.0, 1.0, 0.95, 0.95, 1.0, 1.04, 1.04};
  for (Bundle::Measurement& seen : bundle.measurements)
    seen.pixel = Zoomed(kPinhole, factors[seen.view])
                     .Project(kPinhole.Unproject(seen.pixel.cast<double>()))
                     .cast<float>();
  AdjustBundle(bundle,
               {.max_iterations = 60, .loss_scale = 10, .refine_camera = true, .zoom_sigma = 1});
  for (int i = 0; i < 8; ++i) EXPECT_NEAR(bundle.CameraOf(i).fx, 800 * factors[i], 0.1) << i;
}

TEST(Bundle, ViewsStraightDownLeaveTheFocalLengthAndTheHeightsAsOpenAsTheirPrior) {
  constexpr double kOverconfidence = 5;
  constexpr double kPriorSigma = 0.05;
  constexpr double kHeight = 20;
  Dice dice(3);
  Bundle bundle{
      .cameras = {
          {.camera = kPinhole, .free = LensSetOf(LensParameter::kFocal), .prior = kPinhole}}};
  bundle.cameras[0].information[LensParameter::kFocal] = Square(kOverconfidence / kPriorSigma);
  for (int i = 0; i < 6; ++i)
    bundle.views.push_back({{.translation = {1.0 * i, 2.0 * (i % 2), kHeight}}, i == 0});
  for (int p = 0; p < 500; ++p) {
    bundle.AddPoint(dice.InCube(2));
    for (int view = 0; view < 6; ++view) {
      const Eigen::Vector2d pixel =
          kPinhole.Project(bundle.views[view].cam_from_world * bundle.points.back().position);
      bundle.Observe(view, {(pixel + dice.Noise(0.05)).cast<float>()});
    }
  }
  const BundleOptions options{.refine_camera = true};
  AdjustBundle(bundle, options);
  BundleCovariances found =
      PoseCovariances(bundle, options, Correlations::kMeasured, kOverconfidence);
  EXPECT_NEAR(found.shared.at(0).second, kPriorSigma, 0.1 * kPriorSigma);
  found.modes.insert(found.modes.end(), found.priors.begin(), found.priors.end());
  const Eigen::Matrix3d of_points = TypicalPointCovariance(bundle, found.points, found.modes);
  EXPECT_NEAR(std::sqrt(of_points(2, 2)), kPriorSigma * kHeight, 0.1);
  EXPECT_LT(std::sqrt(of_points(0, 0)), 0.1);
}

TEST(Bundle, FindsShiftsThatFollowEachOther) {
  Dice dice(5);
  Bundle bundle = RingBundle(8, 600, 6, 0, dice);
  const auto shift_of = [](int view) { return Eigen::Vector2d(3.0 * view, 9 - view); };
  for (Bundle::Measurement& seen : bundle.measurements)
    seen.pixel += shift_of(seen.view).cast<float>();
  // The last sees nothing, so it has only its prior.
  bundle.views.push_back({.cam_from_world = {}, .fixed = true});
  for (int i = 0; i < 9; ++i)
    bundle.views[i].shift_prior = {.sigma = 1000, .previous = i - 1, .memory = 0.5};
  AdjustBundle(bundle, {.max_iterations = 60, .tolerance = 1e-9, .loss_scale = 10});
  for (int i = 0; i < 8; ++i)
    EXPECT_LT((bundle.views[i].framing.shift - shift_of(i)).norm(), 0.1) << i;
  EXPECT_LT((bundle.views[8].framing.shift - 0.5 * shift_of(7)).norm(), 0.1);
}

TEST(Bundle, CovariancesMatchTheScatterOfRepeatedRuns) {
  constexpr int kRuns = 60;
  double nees = 0;
  for (int run = 0; run < kRuns; ++run) {
    Dice dice(run);
    const Bundle truth = RingBundle(7, 150, 4, 0.5, dice);
    Bundle bundle = truth;
    AdjustBundle(bundle, {.loss_scale = 5});
    const Vector6d error =
        PoseDifference(bundle.views[6].cam_from_world, truth.views[6].cam_from_world);
    nees += error.dot(PoseCovariances(bundle, {.loss_scale = 5}).views[6].llt().solve(error)) /
            (6 * kRuns);
  }
  EXPECT_NEAR(nees, 1, 0.25);
}

// Per degree of freedom, for the last of seven views whose measurements `spoil` has changed.
struct HonestyOf {
  explicit HonestyOf(const std::function<void(Bundle&, Dice&)>& spoil) {
    constexpr int kRuns = 40;
    const BundleOptions options{.loss_scale = 5};
    for (int run = 0; run < kRuns; ++run) {
      Dice dice(run);
      Bundle bundle = RingBundle(7, 900, 4, 0.1, dice);
      bundle.cameras[0].size = {640, 480};
      for (Bundle::Pose& view : bundle.views) view.framing.size = {640, 480};
      const Rigid3 truth = bundle.views[6].cam_from_world;
      spoil(bundle, dice);
      AdjustBundle(bundle, options);
      const Vector6d error = PoseDifference(bundle.views[6].cam_from_world, truth);
      const auto nees = [&](const Matrix6d& covariance) {
        return error.dot(covariance.llt().solve(error)) / (6 * kRuns);
      };
      const BundleCovariances found = PoseCovariances(bundle, options, Correlations::kMeasured);
      const Matrix6d correlated = found.correlation_factor * found.views[6];
      plain += nees(found.views[6]);
      with_correlation += nees(correlated);
      with_lens += nees(
          correlated +
          CovarianceOfView(
              LensDoubt(bundle, options, found.correlation_factor * found.keypoint_variance), 6));
      EXPECT_TRUE(bundle.cameras[0].free.none());
    }
  }

  double plain = 0;
  double with_correlation = 0;
  double with_lens = 0;
};

TEST(Bundle, CovariancesHoldWhereWholeSurfacesSlide) {
  const HonestyOf nees([](Bundle& bundle, Dice& dice) {
    std::map<std::array<int, 4>, Eigen::Vector2d> drifts;
    for (const Bundle::Point& point : bundle.points) {
      const Eigen::Vector3i patch =
          (bundle.views[0].cam_from_world * point.position / 1.6).array().round().cast<int>();
      for (size_t i = point.begin; i < point.end; ++i) {
        Bundle::Measurement& seen = bundle.measurements[i];
        seen.pixel +=
            drifts.try_emplace({patch.x(), patch.y(), patch.z(), seen.view}, dice.Noise(0.3))
                .first->second.cast<float>();
      }
    }
  });
  EXPECT_GT(nees.plain, 2);
  EXPECT_NEAR(std::log2(nees.with_correlation), 0, 1);
}

TEST(Bundle, CovariancesHoldUnderACalibrationThatIsSlightlyWrong) {
  const HonestyOf nees([](Bundle& bundle, Dice& dice) {
    Camera& camera = bundle.cameras[0].camera;
    camera = Zoomed(camera, 1 + dice.Normal(0.01));
    camera.cx += dice.Normal(3);
    camera.cy += dice.Normal(3);
  });
  EXPECT_GT(nees.with_correlation, 10);
  EXPECT_NEAR(std::log2(nees.with_lens), 0, 1);
}

TEST(MapBundle, AKeypointWeighsAsTheRootOfItsTracksLength) {
  Map map = MapOf(std::vector(8, Orbiting(0)), Dice(1).Points(2), 0);
  for (int i = 0; i < 2; ++i) map.EstimateOf(map.AddPoint({0, i}, {1, i})).triangulated = true;
  for (ViewId view = 2; view < 8; ++view) map.AddObservation(1, {view, 1});
  const Bundle bundle = MapBundle(map, map.KeyframesOf(0), 1).FavourLongTracks().Sample(100);
  EXPECT_NEAR(
      Square(bundle.measurements.back().inverse_sigma / bundle.measurements[0].inverse_sigma), 2,
      1e-5);
}

TEST(BlockCholesky, SolvesAndInvertsAsADenseMatrixDoes) {
  for (const int size : {4, 40}) {
    Dice dice(4);
    BlockPattern pattern(size);
    for (int row = 1; row < size; ++row) pattern.Add(row, row - 1);
    pattern.Add(size - 1, 0);
    std::vector<Matrix6d> blocks;
    Eigen::MatrixXd dense = Eigen::MatrixXd::Zero(6 * size, 6 * size);
    for (const auto& [row, column] : pattern.Blocks()) {
      Matrix6d& block =
          blocks.emplace_back(Matrix6d::NullaryExpr([&] { return dice.Uniform(-1, 1); }));
      if (row == column) block = block * block.transpose() + 12 * Matrix6d::Identity();
      dense.block<6, 6>(6 * row, 6 * column) = block;
    }
    const Eigen::MatrixXd inverse =
        dense.llt().solve(Eigen::MatrixXd::Identity(6 * size, 6 * size));
    BlockCholesky cholesky(pattern);
    ASSERT_TRUE(cholesky.Factor(blocks));
    EXPECT_LT((cholesky.Solve(Eigen::VectorXd::Unit(6 * size, 3)) - inverse.col(3)).norm(), 1e-12);
    const std::vector<Matrix6d> diagonal = cholesky.InverseDiagonal();
    for (int i = 0; i < size; ++i)
      EXPECT_LT((diagonal[i] - inverse.block<6, 6>(6 * i, 6 * i)).norm(), 1e-12);
    blocks[1] *= -1;
    EXPECT_FALSE(cholesky.Factor(blocks));
  }
}

TEST(TurnExit, FreesDirectionsWhoseDepthsAreTheMirrorImageOfTheTrueOnes) {
  constexpr double kDistance = 5;
  constexpr int kPoints = 400;
  const auto stepped = [](double x, double turn) {
    return Rigid3{ExpRotation({0, turn, 0})} * Rigid3{.translation = {-x, 0, 0}};
  };
  Dice dice(3);
  std::vector<Eigen::Vector3d> points;
  std::vector<Eigen::Vector3d> mirrored;
  for (int i = 0; i < kPoints; ++i) {
    const Eigen::Vector3d lot = dice.InCube(1);
    const Eigen::Vector3d ray = Eigen::Vector3d(0.35 * lot.x(), 0.25 * lot.y(), 1).normalized();
    points.emplace_back(ray * kDistance / (1 + 0.5 * lot.z()));
    mirrored.emplace_back(ray * kDistance / (1 - 0.5 * lot.z()));
  }
  constexpr double kStep = 0.15;
  Map map = MapOf({stepped(0, 0), stepped(0, 0.01), stepped(kStep, 0)}, points, 0.1);
  for (int i = 0; i < kPoints; ++i) {
    const PointId id = map.AddPoint({0, i}, {1, i});
    map.AddObservation(id, {2, i});
    map.EstimateOf(id) = {
        .assumed_distance = kDistance, .position = mirrored[i], .triangulated = true};
  }
  for (const ViewId view : {1, 2}) map.SetEdge(view, {view - 1});
  map.SetPose(2, stepped(-kStep / 10, -1.1 * kStep / kDistance));
  EXPECT_FALSE(OutgrowsItsDirections(map, 1));
  EXPECT_TRUE(OutgrowsItsDirections(map, 2));

  Bundle kept = MapBundle(map, {2}, 6).Problem();
  Bundle afresh = kept;
  AdjustBundle(kept, {});
  ASSERT_LT(kept.views[0].cam_from_world.Centre().x(), 0);
  AdjustAlsoFromFlat(afresh, kDistance);
  EXPECT_NEAR(afresh.views[0].cam_from_world.Centre().x(), kStep, kStep / 3);
}

TEST(SamplePoints, IsNotForALongCaptureAWeakStepOrATurnOnTheSpot) {
  Map map = MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.11)}, {}, 0);
  for (const ViewId view : {1, 2}) map.SetEdge(view, {view - 1});
  EXPECT_TRUE(MaySamplePoints(map, std::array{0, 1}, 3));
  EXPECT_FALSE(MaySamplePoints(map, std::array{0, 1, 2}, 3));
  EXPECT_FALSE(MaySamplePoints(map, std::array{0, 1}, 2));
  map.SetEdge(2, {1, EdgeKind::kWeak});
  EXPECT_FALSE(MaySamplePoints(map, std::array{0, 1}, 3));
}

TEST(SamplePoints, ThinsOutFirmEdgesAndKeepsAllOfAWeakOneAndOfItsScale) {
  Map map =
      MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3)}, Dice(1).Points(2060), 0.1);
  std::vector<PointId> points;
  const auto add_tracks = [&](int count, const std::vector<ViewId>& views) {
    const size_t first = points.size();
    for (int k = 0; k < count; ++k) {
      const auto keypoint = static_cast<int>(points.size());
      points.push_back(map.AddPoint({views[0], keypoint}, {views[1], keypoint}));
      if (views.size() > 2) map.AddObservation(points.back(), {views[2], keypoint});
    }
    return std::vector<PointId>(points.begin() + static_cast<int>(first), points.end());
  };
  const std::vector<PointId> firm = add_tracks(1000, {0, 1});
  add_tracks(1000, {1, 2});
  const std::vector<PointId> scale = add_tracks(20, {0, 1, 2});
  const std::vector<PointId> weak = add_tracks(40, {2, 3});
  const std::vector<PointId> sample = SamplePoints(map, points, 100);
  EXPECT_TRUE(std::ranges::includes(sample, scale));
  EXPECT_TRUE(std::ranges::includes(sample, weak));
  EXPECT_NEAR(std::ranges::count_if(sample, [&](PointId point) { return point <= firm.back(); }),
              100, 5);
}

}  // namespace
}  // namespace ekfsfm
