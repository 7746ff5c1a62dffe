// Cutting a map, judging it, and settling the frames between its keyframes.

#include <gmock/gmock.h>

#include "sfm/audit/auditor.h"
#include "sfm/audit/finding_chance.h"
#include "sfm/map/cut.h"
#include "sfm/refinement/followers.h"
#include "sfm/refinement/slides.h"
#include "sfm/result/messages.h"
#include "sfm/result/weak_ties.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

// Four keyframes in a chain. Each pair has 100 points, of which all four see `shared`.
Map ChainMap(int shared) {
  Map map =
      MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3)}, Dice(1).Points(100), 0.1);
  std::vector<PointId> points;
  for (int i = 0; i < 100; ++i) {
    points.push_back(map.AddPoint({0, i}, {1, i}));
    points.push_back(map.AddPoint({2, i}, {3, i}));
    if (i < shared) map.MergePoints(points.end()[-2], points.back());
  }
  Retriangulate(map, points, {});
  for (int view = 1; view < 4; ++view) map.views[view].placed_from = view - 1;
  return map;
}

TEST(CutOff, GivesEachSideItsOwnPointsAndFollowers) {
  Map map = ChainMap(100);
  map.views.push_back(map.views[3]);
  map.views[4].keyframe = false;
  map.views[4].parent = 3;
  CutOff(map, std::array{2, 3}, 5);
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1));
  EXPECT_THAT(map.KeyframesOf(1), testing::ElementsAre(2, 3));
  EXPECT_THAT(map.Neighbourhood(1, 9), testing::ElementsAre(1, 0));
  EXPECT_EQ(map.MatchesOf(2).size(), 100U);
  EXPECT_EQ(map.views[2].placed_from, kNone);
  EXPECT_EQ(map.views[4].segment, 1);
  EXPECT_EQ(map.views[4].point_of, map.views[3].point_of);
}

TEST(Auditor, TakesThePoseFromAViewWhoseOrientationIsUncertain) {
  Map map = ChainMap(100);
  MappingStatistics statistics;
  PairGeometry pairs(map, {}, 0);
  Auditor auditor(map, pairs, {}, statistics);
  EXPECT_FALSE(auditor.CutUncertain());
  map.views[3].covariance(4, 4) = Square(Radians(23'118));
  map.views[3].shared_variance = map.views[3].covariance(4, 4);
  EXPECT_FALSE(auditor.CutUncertain());
  map.views[3].shared_variance = 0;
  EXPECT_TRUE(auditor.CutUncertain());
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2));
  EXPECT_FALSE(map.views[3].IsRegistered());
  EXPECT_EQ(WhyUnplaced(map.views[3], {}), Unplaced::kWithdrawn);
  EXPECT_FALSE(auditor.CutUncertain());
}

TEST(Auditor, KnowsNeighboursInAnOrderWhoseOtherFramesAreYetToCome) {
  Map map = ChainMap(100);
  for (ViewId view = 0; view < 4; ++view) map.views[view].position = 1'000'000 - view * view * view;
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
      View& view = map.views[id];
      view.position = id < 3 ? id : position;
      view.filtered.inliers = id < 3 ? 100 : inliers;
      view.features.descriptors.resize(100);
      for (int i = 0; i < 100; ++i) view.features.descriptors[i][i] = 127;
    }
    map.views[3].tie = Tie::kJump;
    MappingStatistics statistics;
    PairGeometry pairs(map, {}, 0);
    // Fewer cells than that speak here, all of them for the tie.
    Auditor(map, pairs, {.evidence = {.min_spotless = 70}}, statistics).CutContradicted();
    return map.views[3].IsRegistered();
  };
  EXPECT_FALSE(keeps(50, 30));
  EXPECT_TRUE(keeps(3, 30));
  EXPECT_TRUE(keeps(50, 100));
}

TEST(Evidence, NeedsManyCellsToConfirmOrToContradict) {
  EXPECT_TRUE((Evidence{80, 20}.Confirms({})));
  EXPECT_FALSE((Evidence{30, 10}.ConfirmsJump({})));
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

TEST(LinkTable, FindsTheKeyframesThatShareMostAcrossATie) {
  Map map = ChainMap(40);
  for (int i = 0; i < 10; ++i) map.RemoveObservation({0, i});
  for (int i = 10; i < 20; ++i) map.RemoveObservation({3, i});
  const Link link = LinkTable(map).Strongest(std::array{0, 1}, std::array{2, 3}).value_or(Link{});
  EXPECT_THAT(link, testing::FieldsAre(2, 1, 40));
  map = ChainMap(0);
  EXPECT_FALSE(LinkTable(map).Strongest(std::array{0, 1}, std::array{2, 3}).has_value());
}

TEST(WeakTies, AreNamedByTheirFrames) {
  const auto ties_of = [](int shared) {
    Map map = ChainMap(shared);
    map.views[2].tie = Tie::kWeak;
    return FindWeakTies(map, {});
  };
  EXPECT_THAT(ties_of(60), testing::IsEmpty());
  const std::vector<std::string> names = {"a.jpg", "b.jpg", "c.jpg", "d.jpg"};
  EXPECT_THAT(Describe(ties_of(12).at(0), names),
              testing::HasSubstr("only 12 points hold c.jpg to b.jpg"));
}

TEST(WeakTies, LeaveOutAModelOfTwoViewsWithPointsEnough) {
  Map map = StartedMap({Orbiting(0), Orbiting(0.1)});
  map.views[1].placed_from = 0;
  map.views[1].tie = Tie::kWeak;
  EXPECT_THAT(FindWeakTies(map, {}), testing::IsEmpty());
  EXPECT_EQ(FindWeakTies(map, {.min_shared_points = 101}).at(0).shared_points, 100);
}

TEST(FitFollowers, DoesNotPassOnTheErrorsOfTheKeypointsThatWereFollowed) {
  const auto error_with = [](ViewId source) {
    Map map = StartedMap({Orbiting(0), Orbiting(0.2), Orbiting(0.22)});
    for (const ViewId view : {1, 2}) {
      for (Keypoint& keypoint : map.views[view].features.keypoints) keypoint.pixel.y() += 1;
    }
    View& follower = map.views[2];
    follower.segment = 0;
    follower.SetPose(Orbiting(0.22));
    follower.point_of.clear();
    follower.followed_from = source;
    map.MakeFollower(2, map.MatchesOf(1), 1);
    FitFollowers(map, 0);
    return std::abs(follower.CamFromWorld().translation.y());
  };
  EXPECT_GT(error_with(kNone), 0.008);
  EXPECT_LT(error_with(1), 0.001);
}

TEST(RemoveSlides, TakesOutHowFarKltSlidByTheNextKeyframe) {
  // The follower is a third of the way, and so is the slide.
  const auto error_with = [](bool has_arrived) {
    Map map = StartedMap({Orbiting(0), Orbiting(0.3), Orbiting(0.1)});
    View& source = map.views[0];
    source.followed_to = 1;
    for (int i = 0; has_arrived && i < 100; ++i)
      source.arrivals.push_back({i, map.KeypointOf({1, i}).pixel + Eigen::Vector2f(0, 3)});
    View& follower = map.views[2];
    for (Keypoint& keypoint : follower.features.keypoints) keypoint.pixel.y() += 1;
    follower.time = 1.0 / 3;
    follower.segment = 0;
    follower.SetPose(Orbiting(0.1));
    follower.point_of.clear();
    follower.followed_from = 0;
    map.MakeFollower(2, map.MatchesOf(0), 0);
    std::vector<Correspondence> seen = map.ToCorrespondences(follower.features, map.MatchesOf(2));
    RemoveSlides(map, 2, seen);
    double sum = 0;
    for (const Correspondence& one : seen)
      sum += one.pixel.y() - follower.camera.Project(follower.ToCamera(one.point)).y();
    return sum / 100;
  };
  EXPECT_NEAR(error_with(false), 1, 0.05);
  EXPECT_NEAR(error_with(true), 0, 0.05);
}

}  // namespace
}  // namespace ekfsfm
