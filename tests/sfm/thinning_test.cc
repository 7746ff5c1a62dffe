#include <gmock/gmock.h>

#include "tests/support/maps.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

void ExpectTracksToHold(const Map& map) {
  for (ViewId view = 0; view < map.ViewCount(); ++view) {
    for (const PointMatch& match : map.MatchesOf(view))
      EXPECT_LT(map.ReprojectionError(map.Point(match.point).position, {view, match.keypoint}),
                0.01);
  }
  for (PointId point = 0; point < map.PointCount(); ++point) {
    const std::vector<Observation>& track = map.Point(point).track;
    for (const Observation& seen : track) {
      EXPECT_EQ(map.ImageOf(seen.view).point_of.at(seen.keypoint), point);
      EXPECT_EQ(map.FeaturesOf(seen.view).descriptors.at(seen.keypoint),
                map.FeaturesOf(track[0].view).descriptors.at(track[0].keypoint));
    }
  }
}

TEST(Shrink, AViewKeepsItsPointsAndArrivalsUnderNewNumbers) {
  Map map = ChainMap(100, 0);
  map.TrackingOf(1).arrivals = {{4, {1, 1}}, {5, {2, 2}}};
  for (int i = 0; i < 100; i += 2) map.RemoveObservation({1, i});
  map.Thin(1);
  EXPECT_EQ(map.FeaturesOf(1).descriptors.size(), 50U);
  ASSERT_EQ(map.TrackingOf(1).arrivals.size(), 1U);
  EXPECT_EQ(map.ImageOf(1).point_of[map.TrackingOf(1).arrivals[0].keypoint], 5);
  ExpectTracksToHold(map);
}

TEST(Shrink, WhatHungOnADemotedKeyframeStaysWhereItWas) {
  Map map = ChainMap(100, 0);
  map.Demote(2, 1);
  map.Demote(1, 0);
  EXPECT_EQ(map.EdgeOf(3).from, 0);
  for (const ViewId id : {1, 2}) {
    EXPECT_EQ(map.FrameOf(id).parent, 0);
    EXPECT_LT(PoseDistance(map.CarriedPose(id), map.PoseOf(id)), 1e-12);
    EXPECT_EQ(map.MatchesOf(id).size(), 100U);
    EXPECT_EQ(map.FeaturesOf(id).descriptors.capacity(), 0U);
  }
  for (int i = 0; i < 100; i += 4) map.ErasePoint(i);
  map.DropErasedPoints();
  EXPECT_EQ(map.PointCount(), 75);
  EXPECT_EQ(map.FeaturesOf(2).keypoints.size(), 75U);
  ExpectTracksToHold(map);
}

size_t CountObservations(const Reconstruction& result, int before_frame) {
  size_t count = 0;
  for (const ScenePoint& point : result.models.at(0).points) {
    count += std::ranges::count_if(
        point.track, [&](const ScenePoint::Sighting& seen) { return seen.frame < before_frame; });
  }
  return count;
}

TEST(Thinning, ALoopClosesOnKeyframesThatHaveBeenThinned) {
  const Scene scene = LoopScene(330, 1);
  const std::vector<cv::Mat> images = RenderAll(scene);
  const MappedScene whole(images, scene.camera);
  const MappedScene thin(images, scene.camera, {.thinning = {.whole_features = 30'000}});
  ASSERT_EQ(thin.result.models.size(), 1U);
  EXPECT_EQ(thin.result.models[0].frames, 330);
  EXPECT_GT(thin.statistics.loops, 0);
  EXPECT_THAT(thin.result.warnings, testing::IsEmpty());
  // The path is 26 long.
  EXPECT_LT(thin.Errors(scene.cam_from_world).position_rmse, 0.008);
  EXPECT_LT(CountObservations(thin.result, 250), CountObservations(whole.result, 250) / 2);
  const auto keyframes = [](const MappedScene& mapped) {
    return std::ranges::count(mapped.result.frames, true, &ReconstructedFrame::keyframe);
  };
  EXPECT_LT(keyframes(thin), keyframes(whole) * 3 / 4);
}

TEST(Thinning, LeavesPhotographsWhole) {
  const Scene scene = OrbitScene(16, 1);
  const std::vector<cv::Mat> images = RenderAll(scene);
  EXPECT_EQ(
      CountObservations(
          MappedScene(images, scene.camera, {.thinning = {.whole_features = 3000}}).result, 16),
      CountObservations(MappedScene(images, scene.camera).result, 16));
}

TEST(Thinning, OnlyTheNewestLostFramesAndTheStartsOwnKeepAllTheirFeatures) {
  Map map = MapOf(std::vector(6, Orbiting(0)), Dice(1).Points(100), 0);
  const KeyframePolicy keyframes(map, {});
  PairGeometry pairs(map, {}, 0);
  MapThinner thinner(map, keyframes, pairs, {.whole_features = 200, .features_of_lost = 10});
  std::vector<size_t> kept;
  for (ViewId view = 0; view < 6; ++view) {
    if (view != 2) Unregister(map, view);
    thinner.AfterLost(view, 1);
  }
  for (const Image& image : map.Contents().images)
    kept.push_back(image.features.keypoints.capacity());
  EXPECT_THAT(kept, testing::ElementsAre(10, testing::Ge(100), testing::Ge(100), 10,
                                         testing::Ge(100), testing::Ge(100)));
}

// With three million entries, a bucket of the first 16 bits holds 46 on average.
TEST(PlaceIndex, FindsOldPlacesAmongThousands) {
  constexpr int kPlaces = 5000;
  const auto features_of = [](int place, int noise) {
    cv::Mat1b bytes(600, kDescriptorSize);
    cv::RNG(place + 1).fill(bytes, cv::RNG::UNIFORM, 8, 36);
    // As in real descriptors, half of the bins vary far less, so some buckets are far fuller.
    bytes.colRange(0, kDescriptorSize / 2) /= 8;
    cv::Mat1b change(bytes.size());
    cv::RNG(kPlaces + 1).fill(change, cv::RNG::UNIFORM, 0, noise + 1);
    bytes += change;
    Features features{{}, std::vector<Descriptor>(bytes.rows)};
    std::copy_n(bytes.data, bytes.total(), features.descriptors[0].data());
    return features;
  };
  PlaceIndex index;
  index.Add(0, features_of(0, 0));
  const int votes_alone = index.Query(features_of(0, 4)).at(0).votes;
  for (int place = 1; place < kPlaces; ++place) index.Add(place, features_of(place, 0));
  for (const int place : {0, kPlaces / 2, kPlaces - 1}) {
    const std::vector<PlaceVote> found = index.Query(features_of(place, 4));
    EXPECT_EQ(found.at(0).keyframe, place);
    // A split bucket asks for more bits to agree, which costs some votes.
    EXPECT_GT(found[0].votes, votes_alone / 2);
    EXPECT_TRUE(found.size() == 1 || found[1].votes < found[0].votes / 10);
  }
}

}  // namespace
}  // namespace ekfsfm
