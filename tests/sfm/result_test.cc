// Export, diagnosis and messages, each alone.

#include <gmock/gmock.h>

#include "sfm/optim/map_bundle.h"
#include "sfm/pipelines/result/conclude.h"
#include "sfm/pipelines/result/export.h"
#include "sfm/pipelines/result/messages.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

TEST(Export, GivesPosesAndPointsAndNoWords) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.2), {}});
  map.KeypointsOf(1)[7].pixel.y() += 10;
  const Reconstruction result = Export(map, {});
  ASSERT_EQ(result.models.size(), 1U);
  EXPECT_EQ(result.models[0].frames, 2);
  EXPECT_EQ(result.models[0].points.size(), 99U);
  EXPECT_LT(PoseDistance(result.frames[1].cam_from_world, Orbiting(0.2)), 1e-12);
  EXPECT_EQ(result.frames[2].model, -1);
  EXPECT_EQ(result.frames[2].reason, "");
  EXPECT_THAT(result.warnings, testing::IsEmpty());
}

TEST(Diagnosis, GivesAFigureOnlyWhereItIsPastItsLimit) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.2)});
  Reconstruction wide = Export(map, {});
  const DiagnosisOptions lenient{.min_points = 100, .min_frames = 2};
  EXPECT_THAT(Describe(Diagnose(map, wide, lenient), wide), testing::IsEmpty());
  EXPECT_TRUE(Diagnose(map, wide, {}).is_small);

  map.UncertaintyOf(1).covariance(4, 4) = Square(Radians(3));
  for (ScenePoint& point : wide.models[0].points) point.error = 2;
  EXPECT_NEAR(Diagnose(map, wide, lenient).worst_orientation_sigma_deg.value_or(0), 3, 1e-9);
  EXPECT_EQ(Diagnose(map, wide, lenient).median_error, 2);

  const Map close = StartedMap({Orbiting(0), Orbiting(0.03), {}});
  const Doubts narrow = Diagnose(close, Export(close, {}), lenient);
  EXPECT_NEAR(narrow.parallax_deg.value_or(0), Degrees(0.03), 0.4);
  EXPECT_EQ(narrow.frames_without_pose, 1);
}

TEST(Conclusion, SaysWhenTheAdjustmentGaveNoCovariances) {
  const auto warnings_after = [](float sigma) {
    Map map = StartedMap({Orbiting(0), Orbiting(0.2)});
    map.UncertaintyOf(1).covariance = Matrix6d::Identity();
    map.KeypointsOf(1)[0].sigma = sigma;
    MapBundle(map, {0, 1}, 6).StoreCovariances({}, 1);
    EXPECT_EQ(map.UncertaintyOf(1).covariance == Matrix6d::Identity(), sigma == 0);
    return Conclude(map, {}, {}).warnings;
  };
  const auto says_so = testing::Contains(testing::HasSubstr("no refined covariance"));
  EXPECT_THAT(warnings_after(1), testing::Not(says_so));
  EXPECT_THAT(warnings_after(0), says_so);
}

TEST(Conclusion, DoesNotCallAPathWeakForWhatItsLensLeavesUncertain) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.2)});
  const auto says_so = testing::Contains(testing::HasSubstr("uncertain by 2.0 degrees"));
  map.UncertaintyOf(1).covariance(4, 4) = Square(Radians(2));
  EXPECT_THAT(Conclude(map, {}, {}).warnings, says_so);
  map.UncertaintyOf(1).shared_variance = Square(Radians(1.99));
  EXPECT_THAT(Conclude(map, {}, {}).warnings, testing::Not(says_so));
}

TEST(Messages, WordEachDoubtWithItsFigure) {
  const Reconstruction result = Export(StartedMap({Orbiting(0), Orbiting(0.2), {}}), {});
  EXPECT_THAT(Describe({.frames_without_pose = 1, .median_error = 2.34}, result),
              testing::ElementsAre("1 of 3 frames have no pose", testing::HasSubstr("is 2.3 px")));
}

}  // namespace
}  // namespace ekfsfm
