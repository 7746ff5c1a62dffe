#include <gmock/gmock.h>

#include <Eigen/LU>
#include <numeric>
#include <opencv2/imgproc.hpp>

#include "pose/statistics.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/match_kernels.h"
#include "sfm/matching/patch_alignment.h"
#include "sfm/matching/place_index.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

std::vector<Match> MatchEveryPair(std::span<const Descriptor> first,
                                  std::span<const Descriptor> second,
                                  const MatchOptions& options = {}) {
  std::vector<Match> matches;
  for (int i = 0; i < std::ssize(first); ++i) {
    for (int j = 0; j < std::ssize(second); ++j) {
      const int own = SquaredDistance(first[i], second[j]);
      const auto as_close_as = [&](const Descriptor& one, std::span<const Descriptor> others) {
        return std::ranges::count_if(others, [&](const Descriptor& other) {
          return options.max_ratio * options.max_ratio * SquaredDistance(one, other) <= own;
        });
      };
      if (own < SquaredDescriptorDistance(options.max_distance) &&
          as_close_as(first[i], second) == 1 && as_close_as(second[j], first) == 1)
        matches.push_back({i, j});
    }
  }
  return matches;
}

TEST(DescriptorMatcher, EveryKernelFindsTheNearestAndAllAgree) {
  const Scene scene = OrbitScene(2, 1);
  // Sizes that fill no tile.
  const Features first = FeatureExtractor({.budget = 603}).Extract(scene.render(0));
  const Features second = FeatureExtractor({.budget = 517}).Extract(scene.render(1));
  const std::vector<Match> portable =
      MatchDescriptors(first.descriptors, second.descriptors, {.simd = Simd::kPortable});
  EXPECT_GT(portable.size(), 200U);
  for (const Simd simd : SupportedSimd())
    EXPECT_EQ(MatchDescriptors(first.descriptors, second.descriptors, {.simd = simd}), portable)
        << ToString(simd);

  const std::vector<Match> exact = MatchEveryPair(first.descriptors, second.descriptors);
  EXPECT_THAT(portable, testing::IsSupersetOf(exact));
  // A runner-up that the shortlist misses lets a match through that was at the ratio's limit.
  EXPECT_LE(portable.size(), exact.size() * 102 / 100);

  // A thorough search, and one that finds few, give the matches of the full search.
  EXPECT_EQ(MatchDescriptors(first.descriptors, second.descriptors,
                             {.max_ratio = 0.9, .is_thorough = true}),
            MatchEveryPair(first.descriptors, second.descriptors, {.max_ratio = 0.9}));
  const auto weakest = std::span(first.descriptors).last(200);
  EXPECT_EQ(MatchDescriptors(weakest, second.descriptors),
            MatchEveryPair(weakest, second.descriptors));
}

TEST(DescriptorMatcher, TakesAnyNumberOfDescriptorsAndTheMostLopsidedOnes) {
  std::vector<Descriptor> spikes(70);
  for (size_t i = 0; i < spikes.size(); ++i) {
    for (size_t k = 0; k < 3; ++k) spikes[i][i + (i < 32 ? 32 * k : k)] = 127;
  }
  for (const Simd simd : SupportedSimd()) {
    for (size_t count = 0; count <= spikes.size(); ++count) {
      const auto some = std::span(spikes).first(count);
      EXPECT_EQ(MatchDescriptors(some, some, {.simd = simd}), MatchEveryPair(some, some)) << count;
      EXPECT_TRUE(MatchDescriptors(some, {}, {.simd = simd}).empty());
    }
    std::vector<int> distances(2);
    SquaredDistances(spikes[0], spikes, std::array{0, 1}, distances.data(), simd);
    EXPECT_THAT(distances, testing::ElementsAre(0, 6 * 127 * 127));
  }
}

TEST(DescriptorMatcher, KernelsAgreeStepByStep) {
  const std::vector<Descriptor> descriptors =
      FeatureExtractor({.budget = 403}).Extract(OrbitScene(1, 3).render(0)).descriptors;
  const std::vector<Sketch> sketches = SketchesOf(descriptors, Simd::kPortable);
  std::vector<int> all(descriptors.size());
  std::iota(all.begin(), all.end(), 0);
  for (const Simd simd : SupportedSimd()) {
    SCOPED_TRACE(ToString(simd));
    EXPECT_EQ(SketchesOf(descriptors, simd), sketches);
    for (const Shortlist length : {Shortlist::kShort, Shortlist::kLong}) {
      EXPECT_EQ(SketchTable(sketches, simd).Nearest(sketches, length).indices,
                SketchTable(sketches, Simd::kPortable).Nearest(sketches, length).indices);
    }
    std::vector<int> distances(all.size());
    SquaredDistances(descriptors[7], descriptors, all, distances.data(), simd);
    for (const int i : all)
      ASSERT_EQ(distances[i], SquaredDistance(descriptors[7], descriptors[i]));
  }
}

TEST(Simd, ALimitGivesTheFastestThatThisProcessorHasWithinIt) {
  const std::vector<Simd> supported = SupportedSimd();
#if defined(__aarch64__)
  EXPECT_EQ(supported.back(), Simd::kNeon);
#endif
  for (const Simd limit : {Simd::kPortable, Simd::kNeon, Simd::kAvx2, Simd::kAvx512}) {
    LimitSimd(limit);
    EXPECT_EQ(ActiveSimd(), *std::prev(std::ranges::upper_bound(supported, limit)));
  }
}

TEST(DescriptorMatcher, TwinsAreAmbiguousAndNothingMatchesNothing) {
  std::vector<Descriptor> some =
      FeatureExtractor({.budget = 20}).Extract(OrbitScene(1, 1).render(0)).descriptors;
  std::vector<Descriptor> doubled = some;
  doubled.push_back(some[0]);
  EXPECT_EQ(MatchDescriptors(some, some).size(), some.size());
  EXPECT_EQ(MatchDescriptors(some, doubled).size(), some.size() - 1);
  EXPECT_EQ(MatchDescriptors(doubled, some).size(), some.size() - 1);
  EXPECT_TRUE(MatchDescriptors({}, some).empty());
}

TEST(PlaceIndex, RanksTheSamePlaceFirst) {
  FeatureExtractor extractor({});
  PlaceIndex index;
  for (int place = 0; place < 6; ++place)
    index.Add(place, extractor.Extract(OrbitScene(1, place).render(0)));
  const std::vector<PlaceVote> votes = index.Query(extractor.Extract(OrbitScene(2, 4).render(1)));
  ASSERT_GE(votes.size(), 2U);
  EXPECT_EQ(votes[0].keyframe, 4);
  EXPECT_GT(votes[0].votes, 2 * votes[1].votes);
}

TEST(PatchAlignment, FindsAWarpedAndDimmedPatchToATenthOfAPixel) {
  const cv::Mat source = ToGrey(OrbitScene(1, 1).render(0));
  const cv::Matx23d warp(0.9, 0.25, -20.3, -0.2, 1.05, 41.6);
  Eigen::Matrix2d linear;
  linear << 0.9, 0.25, -0.2, 1.05;
  cv::Mat target;
  cv::warpAffine(source * 0.6 + 30, target, warp, source.size(), cv::INTER_CUBIC);
  std::vector<double> errors;
  for (int x = 220; x < 420; x += 4) {
    const Eigen::Vector2d pixel(x, 250.4);
    const Eigen::Vector2d expected = linear * pixel + Eigen::Vector2d(-20.3, 41.6);
    const auto patch = WarpedPatch::Sample(source, pixel, linear.inverse());
    if (const auto found =
            patch ? patch->AlignIn(target, expected + Eigen::Vector2d(1.1, -0.8), 3) : std::nullopt)
      errors.push_back((found->pixel - expected).norm());
  }
  EXPECT_GT(errors.size(), 35U);
  EXPECT_LT(Median(errors), 0.1);
}

}  // namespace
}  // namespace ekfsfm
