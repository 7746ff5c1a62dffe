// The view graph's algorithms, on synthetic graphs.

#include <gmock/gmock.h>

#include <Eigen/Geometry>
#include <numbers>

#include "sfm/graph/global_solution.h"
#include "sfm/graph/lens_search.h"
#include "sfm/graph/track_score.h"
#include "tests/support/graphs.h"
#include "tests/support/maps.h"

namespace ekfsfm {
namespace {

std::vector<Rigid3> PathOf(int views, const std::function<Rigid3(int)>& pose_at) {
  std::vector<Rigid3> poses(views);
  for (int i = 0; i < views; ++i) poses[i] = pose_at(i);
  return poses;
}

// In steps of uneven length, which only the points can tell.
std::vector<Rigid3> UnevenOrbit(int views, double step = 0.2) {
  return PathOf(views, [&](int i) { return Orbiting(step * (i + 0.3 * (i % 3))); });
}

// The worst position as a share of the path's extent, and the worst turn from the first view.
struct Misfit {
  Misfit(const GlobalSolution& solution, const std::vector<Rigid3>& truth) {
    Eigen::Matrix3Xd found(3, truth.size());
    Eigen::Matrix3Xd wanted(3, truth.size());
    for (Eigen::Index i = 0; i < found.cols(); ++i) {
      found.col(i) = solution.cam_from_world[i].Centre();
      wanted.col(i) = truth[i].Centre();
      const Rigid3 relative = solution.cam_from_world[i] * solution.cam_from_world[0].Inverse();
      degrees = std::max(
          degrees,
          Degrees(relative.rotation.angularDistance((truth[i] * truth[0].Inverse()).rotation)));
    }
    const Eigen::Affine3d alignment(Eigen::umeyama(found, wanted));
    share = (alignment * found - wanted).colwise().norm().maxCoeff() /
            (wanted.rowwise().maxCoeff() - wanted.rowwise().minCoeff()).norm();
  }

  double share = 0;
  double degrees = 0;
};

const GraphEdge& EdgeBetween(const GlobalSolution& solution, ViewId first, ViewId second) {
  const auto found = std::ranges::find_if(solution.edges, [&](const GraphEdge& edge) {
    return edge.pair->first == first && edge.pair->second == second;
  });
  return solution.edges.at(found - solution.edges.begin());
}

// The second half is the first, turned by this angle about the orbit's axis.
std::vector<Eigen::Vector3d> PointsWithTwins(double angle) {
  std::vector<Eigen::Vector3d> points = Dice(1).Points(300);
  for (int i = 0; i < 150; ++i) points[150 + i] = ExpRotation({0, angle, 0}) * points[i];
  return points;
}

TEST(GlobalSolution, FollowsAChainWithoutCycles) {
  SyntheticGraph graph(UnevenOrbit(10), Dice(1).Points(200));
  graph.Chain(1);
  const Misfit misfit(SolveGlobally(graph.map, graph.Edges()), graph.truth);
  EXPECT_LT(misfit.share, 0.02);
  EXPECT_LT(misfit.degrees, 1.5);
}

TEST(GlobalSolution, RefutesAFalseEdgeByItsTriangles) {
  SyntheticGraph graph(UnevenOrbit(10), PointsWithTwins(0.9));
  graph.Chain(2);
  graph.Pair(3, 5, 150, 150);
  const GlobalSolution solution = SolveGlobally(graph.map, graph.Edges());
  EXPECT_EQ(EdgeBetween(solution, 3, 5).role, GraphEdge::Role::kRefuted);
  EXPECT_TRUE(EdgeBetween(solution, 4, 6).IsTrusted());
  EXPECT_LT(Misfit(solution, graph.truth).degrees, 1);
}

TEST(GlobalSolution, DoesNotFoldASymmetricSceneButClosesItsLoop) {
  constexpr int kViews = 24;
  SyntheticGraph graph(
      PathOf(kViews, [](int i) { return Orbiting(2 * std::numbers::pi * i / kViews); }),
      PointsWithTwins(std::numbers::pi));
  graph.Chain(2);
  // The false edges have more matches than the true, and close triangles with each other.
  for (ViewId view = 0; view + 13 < kViews; ++view) {
    for (const int apart : {11, 13}) graph.Pair(view, view + apart, 150, 150);
  }
  graph.Pair(0, kViews - 1);
  const GlobalSolution solution = SolveGlobally(graph.map, graph.Edges());
  EXPECT_FALSE(EdgeBetween(solution, 2, 15).IsTrusted());
  EXPECT_TRUE(EdgeBetween(solution, 0, kViews - 1).IsTrusted());
  EXPECT_LT(Misfit(solution, graph.truth).share, 0.02);
}

TEST(GlobalSolution, SpacesViewsThatMoveStraightAhead) {
  SyntheticGraph graph(PathOf(8,
                              [](int i) {
                                return Rigid3{.translation = {0, 0, 12 - i - 0.4 * (i % 2)}};
                              }),
                       Dice(1).Points(300));
  graph.Chain(2);
  const Misfit misfit(SolveGlobally(graph.map, graph.Edges()), graph.truth);
  EXPECT_LT(misfit.share, 0.02);
  EXPECT_LT(misfit.degrees, 0.5);
}

TEST(GlobalSolution, TakesItsScaleFromAFewNearPointsAmongFarOnes) {
  std::vector<Eigen::Vector3d> points = Dice(1).Points(120);
  for (int i = 0; i < 120; ++i) {
    if (i % 6 != 0) points[i] = 1e4 * (points[i] + Eigen::Vector3d(0, 0, 8));
  }
  SyntheticGraph graph(PathOf(8,
                              [](int i) {
                                return Rigid3{.translation = {0.3 * i + 0.1 * (i % 3) - 1, 0, 8}};
                              }),
                       points);
  graph.Chain(2);
  const Misfit misfit(SolveGlobally(graph.map, graph.Edges()), graph.truth);
  EXPECT_LT(misfit.share, 0.02);
  // Each pair alone leaves its turn open by about so much.
  EXPECT_LT(misfit.degrees, 0.5);
}

TEST(MatchTracks, LeaveOutAMatchThatWouldComeToOneViewTwice) {
  const SyntheticGraph graph(UnevenOrbit(3), Dice(1).Points(10));
  const auto pair = [](ViewId first, ViewId second, std::vector<Match> matches) {
    return ViewPair{.first = first,
                    .second = second,
                    .matches = std::move(matches),
                    .geometry = {.inliers = 1}};
  };
  const std::array pairs = {pair(0, 1, {{1, 1}}), pair(1, 2, {{1, 2}}), pair(0, 2, {{1, 3}})};
  const MatchTracks tracks(graph.map,
                           std::array<GraphEdge, 3>{{{pairs[0], 3}, {pairs[1], 2}, {pairs[2], 1}}});
  using testing::FieldsAre;
  EXPECT_THAT(tracks.All().at(tracks.TrackOf(0, 1)),
              testing::ElementsAre(FieldsAre(0, 1), FieldsAre(1, 1), FieldsAre(2, 2)));
}

TEST(TrackScore, PrefersWholeToSplitAndSplitToBent) {
  SyntheticGraph graph(UnevenOrbit(8), Dice(1).Points(200));
  graph.Chain(2);
  const TrackScore score(graph.map, SolveGlobally(graph.map, graph.Edges()).sample);
  const auto score_with = [&](bool is_split, double bend) {
    Map map = graph.map;
    for (ViewId view = 0; view < 8; ++view) {
      const Rigid3 pose = graph.truth[view] * Rigid3{ExpRotation({view < 4 ? 0 : bend, 0, 0})};
      view == 0 || (view == 4 && is_split) ? map.BeginSubmap(view, pose)
                                           : map.Register(view, pose, {view - 1});
    }
    return score.Of(map);
  };
  EXPECT_GT(score_with(false, 0), 1.03 * score_with(true, 0));
  EXPECT_GT(score_with(true, 0), 1.2 * score_with(false, 0.1));
}

TEST(ViewGraph, RefutesAMapThatIsBentAtOneEdge) {
  SyntheticGraph graph(UnevenOrbit(3), Dice(1).Points(200));
  graph.Chain(1);
  graph.Edges();
  graph.map.BeginSubmap(0, graph.truth[0]);
  for (const ViewId view : {1, 2}) graph.map.Register(view, graph.truth[view], {view - 1});
  EXPECT_FALSE(ViewGraph(graph.map, {}, 0).RefutesMap());
  graph.map.SetPose(2, Rigid3{ExpRotation({0.01, 0, 0})} * graph.truth[2]);
  EXPECT_TRUE(ViewGraph(graph.map, {}, 0).RefutesMap());
}

TEST(ViewGraph, TellsWhetherTheOrderIsOfUse) {
  for (const int stride : {1, 5}) {
    SyntheticGraph graph(PathOf(12, [&](int i) { return Orbiting(0.2 * (i * stride % 12)); }),
                         Dice(1).Points(200));
    for (ViewId second = 0; second < 12; ++second) {
      for (ViewId first = 0; first < second; ++first) {
        if (std::abs(first * stride % 12 - second * stride % 12) <= 2) graph.Pair(first, second);
      }
    }
    graph.Edges();
    EXPECT_EQ(ViewGraph(graph.map, {}, 0).IsOrderOfUse(), stride == 1);
  }
}

TEST(FindLens, FindsTheFocalLengthAndTheKindOfLensFromAWrongGuess) {
  const Camera guess{.fx = 640, .fy = 640, .cx = 319.5, .cy = 239.5};
  Camera fisheye = Zoomed(guess, 0.33);
  fisheye.lens = Lens::kFisheye;
  for (const Camera& camera : {Zoomed(guess, 0.6), Zoomed(guess, 2), fisheye}) {
    Dice dice(3);
    std::vector<Eigen::Vector3d> points(300);
    for (Eigen::Vector3d& point : points)
      point = dice.Uniform(4, 9) *
              camera.Unproject({dice.Uniform(0, 640), dice.Uniform(0, 480)}).normalized();
    SyntheticGraph graph(
        PathOf(10,
               [&](int /*view*/) {
                 return Rigid3{ExpRotation(dice.InCube(90 / camera.fx)), dice.InCube(0.6)};
               }),
        points, camera);
    graph.Chain(2);
    const Camera found = FindLens(TellingPairs(graph.map, 0),
                                  {.camera = guess, .size = {640, 480}, .prior = guess}, true, 0)
                             .camera;
    EXPECT_EQ(found.lens, camera.lens);
    EXPECT_NEAR(found.fx / camera.fx, 1, 0.1);
  }
}

}  // namespace
}  // namespace ekfsfm
