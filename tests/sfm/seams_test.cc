// Neighbouring frames that a model has reached by different ways.

#include "sfm/audit/seams.h"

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

  constexpr int kSeam = (kViews - 1) * kPerStep;
  for (int i = 0; i < kViews; ++i) {
    View& view = map.views[i];
    view.features.descriptors = descriptors;
    view.position = (i + 1) % kViews;
    view.placed_from = i - 1;
    view.SetPose(bent[i]);
    if (is_held)
      std::copy_n(as_bent.views[i].features.keypoints.begin(), kSeam,
                  view.features.keypoints.begin());
  }
  // Only the seam's keypoints look alike in its two views.
  for (Descriptor& descriptor : std::span(map.views[0].features.descriptors).first(kSeam))
    std::ranges::shuffle(descriptor, random);
  for (int i = 0; i < kSeam; ++i) {
    const int view = i / kPerStep;
    const PointId point = map.AddPoint({view, i}, {view + 1, i});
    if (view + 2 < kViews) map.AddObservation(point, {view + 2, i});
    map.points[point].triangulated = true;
    map.points[point].position =
        is_held || view < kViews / 2 ? points[i] : bend.Inverse() * points[i];
  }
  return map;
}

double DegreesOffAcrossSeam(const Map& map) {
  const Rigid3 in_map =
      map.views[0].CamFromWorld() * map.views[kViews - 1].CamFromWorld().Inverse();
  return Degrees(in_map.rotation.angularDistance(Orbiting(-0.1 * (kViews - 1)).rotation));
}

Seam Close(Map& map) {
  PairGeometry pairs(map, {}, 0);
  return CloseSeam(map, pairs, KeyframesBefore(map)[0], 0, {}, {});
}

TEST(Seam, IsLeftAloneIfTheModelFitsIt) {
  Map map = BentRing(0, false);
  EXPECT_EQ(Close(map), Seam::kLeft);
}

TEST(Seam, PullsBackAModelThatGivesWay) {
  Map map = BentRing(10, false);
  ASSERT_GT(DegreesOffAcrossSeam(map), 9);
  EXPECT_EQ(Close(map), Seam::kClosed);
  EXPECT_LT(DegreesOffAcrossSeam(map), 0.3);
  EXPECT_GT(map.CountShared(map.MatchesOf(0))[kViews - 1], kPerStep / 2);
}

TEST(Seam, ShowsAModelThatDoesNotAndLeavesItAsItWas) {
  Map map = BentRing(10, true);
  const double before = DegreesOffAcrossSeam(map);
  EXPECT_EQ(Close(map), Seam::kBent);
  EXPECT_EQ(DegreesOffAcrossSeam(map), before);
}

TEST(Seam, IsCutAtTheNearestDoubtfulTieOnEachSide) {
  Map map = BentRing(10, true);
  map.views[0].tie = Tie::kStart;
  map.views[4].tie = map.views[6].tie = Tie::kWeak;
  MappingStatistics statistics;
  PairGeometry pairs(map, {}, 0);
  Auditor(map, pairs, {}, statistics).CutBetween(kViews - 1, 0);
  EXPECT_THAT(map.KeyframesOf(0), testing::ElementsAre(0, 1, 2, 3, 4, 5));
  EXPECT_THAT(map.KeyframesOf(1), testing::ElementsAre(6, 7));
}

}  // namespace
}  // namespace ekfsfm
