// Neighbouring frames that a model has reached by different ways.

#include "sfm/backend/loops/missing_edges.h"

#include <gmock/gmock.h>

#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

constexpr int kViews = 8;
constexpr int kPerStep = 150;

// Eight views. Each step has points of its own, and so have the last view and the first, which
// follow each other in the capture but share no track. In the map, the views from the fifth on are
// rolled by `bend_deg` about the scene's middle. With `is_held`, their pixels say so too.
Map BentRing(double bend_deg, bool is_held) {
  const Rigid3 bend{ExpRotation({0, 0, Radians(bend_deg)})};
  std::vector<Rigid3> truth(kViews);
  std::vector<Rigid3> bent(kViews);
  for (int i = 0; i < kViews; ++i) {
    truth[i] = Orbiting(0.1 * i);
    bent[i] = i < kViews / 2 ? truth[i] : truth[i] * bend;
  }
  const std::vector<Eigen::Vector3d> points = Dice(1).Points(kViews * kPerStep);
  Map map = MapOf(truth, points, 0.2);
  const Map as_bent = MapOf(bent, points, 0.2);
  std::mt19937 random(1);
  std::vector<Descriptor> descriptors(points.size());
  for (Descriptor& descriptor : descriptors)
    std::ranges::generate(descriptor, [&] { return random() % 36; });

  constexpr int kUntracked = (kViews - 1) * kPerStep;
  Tamper(map, [&](MapContents& all) {
    for (int i = 0; i < kViews; ++i) {
      all.frames[i].order.position = (i + 1) % kViews;
      all.frames[i].edge.from = i - 1;
      all.frames[i].rig_from_world = bent[i];
      Features& features = all.images[i].features;
      features.descriptors = descriptors;
      if (is_held)
        std::copy_n(as_bent.FeaturesOf(i).keypoints.begin(), kUntracked,
                    features.keypoints.begin());
    }
    // Only the missing edge's keypoints look alike in its two views.
    for (Descriptor& descriptor : std::span(all.images[0].features.descriptors).first(kUntracked))
      std::ranges::shuffle(descriptor, random);
  });
  for (int i = 0; i < kUntracked; ++i) {
    const int view = i / kPerStep;
    const PointId point = map.AddPoint({view, i}, {view + 1, i});
    if (view + 2 < kViews) map.AddObservation(point, {view + 2, i});
    map.EstimateOf(point).triangulated = true;
    map.EstimateOf(point).position =
        is_held || view < kViews / 2 ? points[i] : bend.Inverse() * points[i];
  }
  return map;
}

double DegreesOffAtMissingEdge(const Map& map) {
  const Rigid3 in_map = map.PoseOf(0) * map.PoseOf(kViews - 1).Inverse();
  return Degrees(in_map.rotation.angularDistance(Orbiting(-0.1 * (kViews - 1)).rotation));
}

MissingEdge Close(Map& map) {
  PairGeometry pairs(map, {}, 0);
  return CloseMissingEdge(map, pairs, KeyframesBefore(map)[0], 0, {}, {});
}

TEST(MissingEdge, IsLeftAloneIfTheModelFitsIt) {
  Map map = BentRing(0, false);
  EXPECT_EQ(Close(map), MissingEdge::kLeft);
}

TEST(MissingEdge, PullsBackAModelThatGivesWay) {
  Map map = BentRing(10, false);
  ASSERT_GT(DegreesOffAtMissingEdge(map), 9);
  EXPECT_EQ(Close(map), MissingEdge::kClosed);
  EXPECT_LT(DegreesOffAtMissingEdge(map), 0.3);
  EXPECT_GT(map.CountShared(map.MatchesOf(0))[kViews - 1], kPerStep / 2);
}

TEST(MissingEdge, ShowsAModelThatDoesNotAndLeavesItAsItWas) {
  Map map = BentRing(10, true);
  const double before = DegreesOffAtMissingEdge(map);
  EXPECT_EQ(Close(map), MissingEdge::kBent);
  EXPECT_EQ(DegreesOffAtMissingEdge(map), before);
}

TEST(MissingEdge, IsCutAtTheNearestDoubtfulEdgeOnEachSide) {
  Map map = BentRing(10, true);
  map.SetEdge(0, {kNone, EdgeKind::kStart});
  for (const ViewId view : {4, 6}) map.SetEdge(view, {view - 1, EdgeKind::kWeak});
  MappingStatistics statistics;
  PairGeometry pairs(map, {}, 0);
  Auditor(map, pairs, {}, statistics).CutBetween(kViews - 1, 0);
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2, 3, 4, 5));
  EXPECT_THAT(map.KeyframesOf(1), testing::ElementsAre(6, 7));
}

}  // namespace
}  // namespace ekfsfm
