// Cutting a map, judging it, and settling the frames between its keyframes.

#include <gmock/gmock.h>

#include "sfm/backend/non_keyframes.h"
#include "sfm/graph/auditor.h"
#include "sfm/graph/evidence.h"
#include "sfm/graph/weak_ties.h"
#include "sfm/pipelines/result/messages.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

TEST(CutOff, GivesEachSideItsOwnPointsAndNonKeyframes) {
  Map map = ChainMap(100);
  map.SetFeatures(map.AddView(4, {0, {640, 480}}), map.FeaturesOf(3));
  map.Register(4, map.PoseOf(3), {3});
  map.MakeNonKeyframe(4, map.MatchesOf(3), 3);
  map.CutOff(std::array{2, 3}, 5);
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1));
  EXPECT_THAT(map.KeyframesOf(1), testing::ElementsAre(2, 3));
  EXPECT_THAT(map.Neighbourhood(1, 9), testing::ElementsAre(1, 0));
  EXPECT_EQ(map.MatchesOf(2).size(), 100U);
  EXPECT_EQ(map.EdgeOf(2).from, kNone);
  EXPECT_EQ(map.SubmapOf(4), 1);
  EXPECT_EQ(map.ImageOf(4).point_of, map.ImageOf(3).point_of);
}

TEST(Auditor, TakesThePoseFromAViewWhoseOrientationIsUncertain) {
  Map map = ChainMap(100);
  MappingStatistics statistics;
  PairGeometry pairs(map, {}, 0);
  Auditor auditor(map, pairs, {}, statistics);
  EXPECT_FALSE(auditor.CutUncertain());
  PoseUncertainty& last = map.UncertaintyOf(3);
  last.shared_variance = last.covariance(4, 4) = Square(Radians(23'118));
  EXPECT_FALSE(auditor.CutUncertain());
  last.shared_variance = 0;
  EXPECT_TRUE(auditor.CutUncertain());
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2));
  EXPECT_FALSE(map.IsRegistered(3));
  EXPECT_EQ(WhyUnplaced(map, 3, {}), Unplaced::kWithdrawn);
  EXPECT_FALSE(auditor.CutUncertain());
}

TEST(Auditor, KnowsNeighboursInAnOrderWhoseOtherFramesAreYetToCome) {
  Map map = ChainMap(100);
  for (ViewId view = 0; view < 4; ++view)
    map.SetOrder(view, {.position = 1'000'000 - view * view * view});
  MappingStatistics statistics;
  PairGeometry pairs(map, {}, 0);
  Auditor auditor(map, pairs, {}, statistics);
  EXPECT_FALSE(auditor.OrderContradicts(std::array{0}, std::array{1, 2, 3}));
  EXPECT_TRUE(auditor.ContinuesThePath(std::array{0}, std::array{1, 2, 3}));
  EXPECT_FALSE(auditor.ContinuesThePath(std::array{0, 1}, std::array{2, 3}));
}

TEST(Auditor, DropsALoneViewThatJumpsOutOfTheOrderOnFewPoints) {
  const auto keeps = [](int position, int inliers) {
    Map map = ChainMap(100);
    for (ViewId id = 0; id < 4; ++id) {
      map.SetOrder(id, {.position = id < 3 ? id : position});
      map.TrackingOf(id).filtered.inliers = id < 3 ? 100 : inliers;
    }
    map.SetEdge(3, {2, EdgeKind::kRelocalised});
    MappingStatistics statistics;
    PairGeometry pairs(map, {}, 0);
    // Fewer cells than that speak here, all of them for the edge.
    Auditor(map, pairs, {.evidence = {.min_spotless = 70}}, statistics).CutContradicted();
    return map.IsRegistered(3);
  };
  EXPECT_FALSE(keeps(50, 30));
  EXPECT_TRUE(keeps(3, 30));
  EXPECT_TRUE(keeps(50, 100));
}

TEST(Evidence, NeedsManyCellsToConfirmOrToContradict) {
  EXPECT_TRUE((Evidence{80, 20}.Confirms({})));
  EXPECT_FALSE((Evidence{30, 10}.ConfirmsRelocalisation({})));
  EXPECT_TRUE((Evidence{40, 1}.IsSpotless({})));
  EXPECT_FALSE((Evidence{40, 2}.IsSpotless({})));
  EXPECT_FALSE((Evidence{10, 0}.IsSpotless({})));
  EXPECT_FALSE((Evidence{5, 0}.Confirms({})));
  EXPECT_FALSE((Evidence{50, 40}.Confirms({})));
  EXPECT_FALSE((Evidence{3, 4}.Contradicts({})));
  EXPECT_TRUE((Evidence{30, 40}.Contradicts({})));
}

TEST(Evidence, ExpectsLessOfAPointFromTheSideOrFromAfar) {
  const Eigen::Vector3d ahead(0, 0, 5);
  EXPECT_GT(ChanceOfFinding(ahead, ahead), 0.7);
  EXPECT_LT(ChanceOfFinding(ahead, 2 * ahead), 0.6);
  EXPECT_LT(ChanceOfFinding(ahead, ExpRotation({0, Radians(45), 0}) * ahead), 0.1);
  EXPECT_GT(OddsOfFindingAny(10, 5), 10);
  EXPECT_LT(OddsOfFindingAny(0.5, 5), 1);
  EXPECT_LT(OddsOfFindingAny(10, 45), 1);
}

TEST(CovisibilityGraph, FindsTheKeyframesThatShareMostAcrossACut) {
  Map map = ChainMap(40);
  for (int i = 0; i < 10; ++i) map.RemoveObservation({0, i});
  for (int i = 10; i < 20; ++i) map.RemoveObservation({3, i});
  const CovisibilityEdge edge = CovisibilityGraph(map)
                                    .Strongest(std::array{0, 1}, std::array{2, 3})
                                    .value_or(CovisibilityEdge{});
  EXPECT_THAT(edge, testing::FieldsAre(2, 1, 40));
  map = ChainMap(0);
  EXPECT_FALSE(CovisibilityGraph(map).Strongest(std::array{0, 1}, std::array{2, 3}).has_value());
}

TEST(WeakTies, AreNamedByTheirFrames) {
  const auto ties_of = [](int shared) {
    Map map = ChainMap(shared);
    map.SetEdge(2, {1, EdgeKind::kWeak});
    return FindWeakTies(map, {});
  };
  EXPECT_THAT(ties_of(60), testing::IsEmpty());
  const std::vector<std::string> names = {"a.jpg", "b.jpg", "c.jpg", "d.jpg"};
  EXPECT_THAT(Describe(ties_of(12).at(0), names),
              testing::HasSubstr("only 12 points hold c.jpg to b.jpg"));
}

TEST(WeakTies, LeaveOutAModelOfTwoViewsWithPointsEnough) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.1)});
  map.SetEdge(1, {0, EdgeKind::kWeak});
  EXPECT_THAT(FindWeakTies(map, {}), testing::IsEmpty());
  EXPECT_EQ(FindWeakTies(map, {.min_shared_points = 101}).at(0).shared_points, 100);
}

TEST(FitNonKeyframes, DoesNotPassOnTheErrorsOfTheKeypointsThatWereFollowed) {
  const auto error_with = [](ViewId source) {
    Map map = StartedMap({Orbiting(0), Orbiting(0.2), Orbiting(0.22)});
    for (const ViewId view : {1, 2}) {
      for (Keypoint& keypoint : map.KeypointsOf(view)) keypoint.pixel.y() += 1;
    }
    map.Register(2, Orbiting(0.22), {1});
    map.TrackingOf(2).followed_from = source;
    map.MakeNonKeyframe(2, map.MatchesOf(1), 1);
    FitNonKeyframes(map, 0);
    return std::abs(map.PoseOf(2).translation.y());
  };
  EXPECT_GT(error_with(kNone), 0.008);
  EXPECT_LT(error_with(1), 0.001);
}

TEST(RemoveKltDrift, TakesOutHowFarKltDriftedByTheNextKeyframe) {
  // The non-keyframe is a third of the way, and so is the drift.
  const auto error_with = [](bool has_arrived) {
    Map map = StartedMap({Orbiting(0), Orbiting(0.3), Orbiting(0.1)});
    Tracking& source = map.TrackingOf(0);
    source.followed_to = 1;
    for (int i = 0; has_arrived && i < 100; ++i)
      source.arrivals.push_back({i, map.KeypointOf({1, i}).pixel + Eigen::Vector2f(0, 3)});
    const Image& non_keyframe = map.ImageOf(2);
    for (Keypoint& keypoint : map.KeypointsOf(2)) keypoint.pixel.y() += 1;
    map.SetTime(2, 1.0 / 3);
    map.Register(2, Orbiting(0.1), {0});
    map.TrackingOf(2).followed_from = 0;
    map.MakeNonKeyframe(2, map.MatchesOf(0), 0);
    std::vector<Correspondence> seen =
        map.ToCorrespondences(non_keyframe.features, map.MatchesOf(2));
    RemoveKltDrift(map, 2, seen);
    double sum = 0;
    for (const Correspondence& one : seen)
      sum += one.pixel.y() - non_keyframe.camera.Project(non_keyframe.ToCamera(one.point)).y();
    return sum / 100;
  };
  EXPECT_NEAR(error_with(false), 1, 0.05);
  EXPECT_NEAR(error_with(true), 0, 0.05);
}

}  // namespace
}  // namespace ekfsfm
