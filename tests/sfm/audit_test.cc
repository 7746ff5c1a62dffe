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

TEST(Auditor, PartsAModelWhereNoPointCarriesTheScale) {
  MappingStatistics statistics;
  Map firm = ChainMap(100);
  EXPECT_FALSE(Auditor(firm, {}, statistics).CutUndetermined());

  // Each pair has points of its own, and the middle one only such as are seen twice.
  Map map = MapOf(
      {Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3), Orbiting(0.4), Orbiting(0.5)},
      Dice(1).Points(100), 0.1);
  std::vector<PointId> points;
  for (int i = 0; i < 100; ++i) {
    for (const ViewId first : i < 60 ? std::vector{0, 3} : std::vector{2}) {
      points.push_back(map.AddPoint({first, i}, {first + 1, i}));
      if (i < 60) map.AddObservation(points.back(), {first + 2, i});
    }
  }
  Retriangulate(map, points, {});
  Auditor auditor(map, {}, statistics);
  EXPECT_FALSE(auditor.IsRigid());
  EXPECT_TRUE(auditor.CutUndetermined());
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2));
  EXPECT_THAT(map.KeyframesOf(1), testing::ElementsAre(3, 4, 5));
  EXPECT_TRUE(auditor.IsRigid());
}

TEST(Auditor, TakesThePoseFromAViewThatFewPointsHold) {
  Map map = ChainMap(100);
  for (int i = 4; i < 100; ++i) map.RemoveObservation({3, i});
  MappingStatistics statistics;
  EXPECT_TRUE(Auditor(map, {}, statistics).CutUndetermined());
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2));
  EXPECT_EQ(WhyUnplaced(map, 3, {}), Unplaced::kWithdrawn);
}

TEST(Auditor, AsksMoreOfAJumpThanOfAStepInTheOrder) {
  const auto keeps = [](int position, bool is_only_alike) {
    Map map =
        MapOf({Orbiting(0), Orbiting(0.1), Orbiting(0.2), Orbiting(0.3)}, Dice(1).Points(900), 0.1);
    Tamper(map, [&](MapContents& all) {
      Dice dice(2);
      std::vector<Descriptor> descriptors(900);
      for (Descriptor& one : descriptors)
        std::ranges::generate(one, [&] { return dice.Uniform(0, 60); });
      for (Image& image : all.images) image.features.descriptors = descriptors;
      Features& last = all.images[3].features;
      for (int i = 0; is_only_alike && i < 900; ++i) {
        if (last.keypoints[i].pixel.x() < 320) last.descriptors[i] = {};
      }
    });
    std::vector<PointId> points(900);
    for (int i = 0; i < 900; ++i) {
      points[i] = map.AddPoint({0, i}, {1, i});
      for (const ViewId view : {2, 3}) map.AddObservation(points[i], {view, i});
    }
    Retriangulate(map, points, {});
    for (ViewId id = 0; id < 4; ++id) {
      map.SetOrder(id, {.position = id < 3 ? id : position});
      map.SetEdge(id, {id - 1, id < 3 ? EdgeKind::kFirm : EdgeKind::kRelocalised});
    }
    MappingStatistics statistics;
    Auditor(map, {}, statistics).CutContradicted();
    return map.IsRegistered(3);
  };
  EXPECT_TRUE(keeps(50, false));
  EXPECT_FALSE(keeps(50, true));
  EXPECT_TRUE(keeps(3, true));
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
