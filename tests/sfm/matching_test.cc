#include <gtest/gtest.h>

#include <Eigen/LU>
#include <opencv2/imgproc.hpp>

#include "pose/statistics.h"
#include "sfm/loops/place_index.h"
#include "sfm/matching/descriptor_matcher.h"
#include "sfm/matching/patch_alignment.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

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

  for (const Match& match : portable) {
    const int own =
        SquaredDistance(first.descriptors[match.first], second.descriptors[match.second]);
    const auto as_close_as = [&](const Descriptor& one, const std::vector<Descriptor>& others) {
      return std::count_if(others.begin(), others.end(), [&](const Descriptor& other) {
        return 0.85 * 0.85 * SquaredDistance(one, other) < own - 4;
      });
    };
    EXPECT_LE(as_close_as(first.descriptors[match.first], second.descriptors), 1);
    EXPECT_LE(as_close_as(second.descriptors[match.second], first.descriptors), 1);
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
