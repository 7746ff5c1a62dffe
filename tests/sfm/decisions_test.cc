// The main loop's parts, each alone.

#include <gmock/gmock.h>

#include "pose/filter/robust_filter.h"
#include "sfm/backend/adjustment_schedule.h"
#include "sfm/backend/loops/loop_closer.h"
#include "sfm/frontend/backfill.h"
#include "sfm/frontend/feature_schedule.h"
#include "sfm/frontend/frame_intake.h"
#include "sfm/frontend/keyframe_policy.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;

ViewFilter FilterOn(Map& map, MappingStatistics& statistics, Direction way = Direction::kForwards) {
  return {map,       std::make_unique<RobustFilter>(map.Cameras()[0].camera), way, nullptr, 0,
          statistics};
}

TEST(FrameIntake, TakesGivenPosesForTheFirstPairAlone) {
  const auto known_of = [](const std::vector<bool>& given) {
    Map map({.cameras = {{kPinhole}}});
    MappingStatistics statistics;
    FrameIntake intake(map, {}, {}, statistics);
    std::vector<bool> known;
    for (const bool has_pose : given) {
      MappingFrame frame{cv::Mat1b(8, 8, 1), static_cast<double>(known.size())};
      if (has_pose) frame.known_cam_from_world = Orbiting(0.1);
      const ViewId view = intake.Admit(frame);
      known.push_back(map.FrameOf(view).known);
    }
    return known;
  };
  EXPECT_THAT(known_of({true, true, true}), ElementsAre(true, true, false));
  EXPECT_THAT(known_of({false, true, true}), ElementsAre(false, false, false));
}

TEST(ViewFilter, PredictsTheMotionAndChangesTheMapOnlyOnCommit) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.05), Orbiting(0.1)});
  MappingStatistics statistics;
  ViewFilter filter = FilterOn(map, statistics);
  EXPECT_EQ(filter.Predict(2).keyframe, kNone);
  filter.Visit(0);
  filter.Visit(1);
  const ViewPrior prior = filter.Predict(2);
  EXPECT_EQ(prior.keyframe, 1);
  EXPECT_LT(PoseDistance(prior.step.state.cam_from_world, Orbiting(0.1)), 0.03);

  EXPECT_FALSE(filter.Update(prior, {1, map.MatchesOf(1), 101}));
  const std::optional<Registration> registration = filter.Update(prior, {1, map.MatchesOf(1), 90});
  ASSERT_TRUE(registration);
  EXPECT_FALSE(map.IsRegistered(2));
  filter.Commit(*registration);
  EXPECT_EQ(map.SubmapOf(2), 0);
  EXPECT_EQ(map.TrackingOf(2).filtered.status, PoseStatus::kTracked);
  EXPECT_LT(PoseDistance(map.PoseOf(2), Orbiting(0.1)), 0.01);
}

TEST(ViewFilter, PredictsBackwardsToo) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.05), Orbiting(-0.05)});
  map.SetTime(2, -1);
  MappingStatistics statistics;
  ViewFilter filter = FilterOn(map, statistics, Direction::kBackwards);
  filter.Visit(1);
  filter.Visit(0);
  EXPECT_LT(PoseDistance(filter.Predict(2).step.state.cam_from_world, Orbiting(-0.05)), 0.03);
}

TEST(KeyframePolicy, LetsAKeyframeStandInOnlyForACloseViewThatKeepsItsPoints) {
  const Map map = StartedMap({Orbiting(0), Orbiting(0.2), {}});
  const auto stand_in = [&](double angle, size_t inliers) {
    Registration registration{.view = 2, .keyframe = 1, .inliers = map.MatchesOf(1)};
    registration.inliers.resize(inliers);
    registration.step.state.cam_from_world = Orbiting(angle);
    registration.step.depth = 8;
    return KeyframePolicy(map, {}).StandIn(registration);
  };
  EXPECT_EQ(stand_in(0.21, 100), 1);
  EXPECT_EQ(stand_in(0.01, 100), 0);
  EXPECT_EQ(stand_in(0.26, 100), std::nullopt);
  EXPECT_EQ(stand_in(0.21, 30), std::nullopt);
}

TEST(KeyframePolicy, MeasuresPlacesAndSpeedInSteps) {
  const double step = Radians(KeyframeOptions{}.step_parallax_deg);
  Map map = MapOf({Orbiting(0), Orbiting(step), Orbiting(1.5 * step)}, {}, 0);
  const KeyframePolicy policy(map, {});
  EXPECT_FALSE(policy.IsNewPlace({.view = 1}, 0));
  EXPECT_TRUE(policy.IsNewPlace({.view = 1, .relocalised = true}, 0));
  EXPECT_TRUE(policy.IsNewPlace({.view = 2}, 0));
  EXPECT_NEAR(policy.StepsPerFrame(), 0.5, 1e-3);
  Unregister(map, 2);
  EXPECT_EQ(policy.StepsPerFrame(), 1);
}

TEST(FeatureSchedule, GivesSiftToOneFrameAStepFromAHorizonAhead) {
  FeatureSchedule schedule;
  for (int frame = 0; frame < 8; ++frame) schedule.Advance(0.25);
  std::string plan;
  for (int frame = 0; frame < 16; ++frame) plan += schedule.WantsFeatures(frame) ? 'S' : '.';
  EXPECT_EQ(plan, "SSSSSS...S...SSS");
}

std::vector<size_t> WholeAdjustments(const RefinementOptions& options, bool start_was_given) {
  AdjustmentSchedule schedule(options);
  std::vector<size_t> sizes;
  for (size_t keyframes = 3; keyframes <= 30; ++keyframes) {
    if (schedule.Next(keyframes, start_was_given) == Adjustment::kWholeSubmap)
      sizes.push_back(keyframes);
  }
  return sizes;
}

TEST(AdjustmentSchedule, TakesTheWholeSubmapAtTheStartAndAsAnUnknownCameraGainsViews) {
  EXPECT_THAT(WholeAdjustments({.enabled = false}, false), ElementsAre(3, 4, 5, 6, 7, 8));
  EXPECT_THAT(WholeAdjustments({}, true), testing::IsEmpty());
  EXPECT_THAT(WholeAdjustments({.estimate_camera = true}, false),
              ElementsAre(3, 4, 5, 6, 7, 8, 11, 15, 20, 27));
  EXPECT_EQ(AdjustmentSchedule({}).Next(9, false), Adjustment::kNeighbourhood);
  EXPECT_EQ(AdjustmentSchedule({.enabled = false}).Next(9, false), Adjustment::kNothing);
}

TEST(AdjustmentSchedule, LeavesALargeSubmapForLaterWhileFramesWait) {
  AdjustmentSchedule schedule({.estimate_camera = true});
  EXPECT_EQ(schedule.Next(40, false, Haste::kLive), Adjustment::kWholeSubmap);
  EXPECT_EQ(schedule.Next(80, false, Haste::kLive), Adjustment::kNeighbourhood);
  EXPECT_EQ(schedule.Next(81, false, Haste::kNone), Adjustment::kWholeSubmap);
}

// A letter for each view. R is registered, p can be placed, x cannot, and n can once the next is.
class BackfillTrial {
 public:
  explicit BackfillTrial(std::string views)
      : views_(std::move(views)), map_(MapOf({views_.size(), Orbiting(0)}, {}, 0)) {
    for (size_t i = 0; i < views_.size(); ++i) {
      if (views_[i] != 'R') Unregister(map_, static_cast<ViewId>(i));
    }
  }

  Backfill Make() {
    return {map_, 2, [this](Direction way) { return FilterOn(map_, statistics_, way); },
            [this](ViewId view, ViewFilter& /*filter*/) { return Place(view); }};
  }

  [[nodiscard]] const std::string& Views() const { return views_; }

 private:
  bool Place(ViewId view) {
    if (views_[view] != 'p' && (views_[view] != 'n' || views_[view + 1] != 'R')) return false;
    views_[view] = 'R';
    Tamper(map_, [&](MapContents& all) { all.frames[view].submap = 0; });
    return true;
  }

  std::string views_;
  Map map_;
  MappingStatistics statistics_;
};

TEST(Backfill, WalksBackUntilTwoFailInARowOrAViewIsPlacedAlready) {
  BackfillTrial gaps("pxxpxpR");
  gaps.Make().PlaceBefore(6);
  EXPECT_EQ(gaps.Views(), "pxxRxRR");
  BackfillTrial placed("pRpR");
  placed.Make().PlaceBefore(3);
  EXPECT_EQ(placed.Views(), "pRRR");
}

TEST(Backfill, TriesEveryLeftoverFromBothSides) {
  BackfillTrial trial("pxxnnnRxp");
  trial.Make().PlaceLeftovers();
  EXPECT_EQ(trial.Views(), "RxxRRRRxR");
}

TEST(LoopCloser, AcceptsOnlyCorrectionsThatDriftExplains) {
  std::vector<Rigid3> line(31);
  for (int i = 0; i <= 30; ++i) line[i].translation.x() = 15 - i;
  std::swap(line[15], line[30]);  // So that the last camera is at the origin.
  const Map map = MapOf(line, {}, 0);
  const auto explains = [&](const Similarity3& correction) {
    return DriftExplains(map, {30, 0, correction, {}}, {});
  };
  EXPECT_TRUE(explains({1.1, ExpRotation({0, 0.1, 0}), {0, 1, 0}}));
  EXPECT_FALSE(explains({.translation = {0, 6, 0}}));
  EXPECT_FALSE(explains({.rotation = ExpRotation({0, 0.3, 0})}));
  EXPECT_FALSE(explains({.scale = 1.5}));
}

TEST(LoopCloser, TakesAnyScaleAcrossATurnOnTheSpotButNoOtherError) {
  // Out by 10 units and back. After the turn at views 10 to 12, the map is a quarter of the size.
  std::vector<Rigid3> path(23, {Eigen::Quaterniond::Identity(), {-10, 0, 0}});
  for (int i = 0; i <= 10; ++i) {
    path[i].translation.x() = -i;
    path[12 + i].translation.x() = -10 + i / 4.0;
  }
  Map map = MapOf(path, {}, 0);
  for (ViewId view = 0; view < map.ViewCount(); ++view) map.SetDepth(view, 1);
  const Similarity3 truth{.scale = 4, .translation = {-30, 0, 0}};
  EXPECT_FALSE(DriftExplains(map, {22, 0, truth, {}}, {}));
  for (const Loop& loop : {Loop{22, 0, truth, {}}, Loop{0, 22, truth.Inverse(), {}}}) {
    const Loop found = WithScaleAtATurn(map, loop, {}).value_or(Loop{});
    EXPECT_NEAR(found.scale_after_turn, 4, 1e-9);
    EXPECT_NEAR(found.correction.scale, 1, 1e-9);
    EXPECT_LT(found.correction.translation.norm(), 1e-9);
  }
  const Similarity3 shifted{.scale = 4, .translation = {-30, 3, 0}};
  EXPECT_FALSE(WithScaleAtATurn(map, {22, 0, shifted, {}}, {}).has_value());
  EXPECT_FALSE(WithScaleAtATurn(map, {22, 13, truth, {}}, {}).has_value());
}

}  // namespace
}  // namespace ekfsfm
