#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "pose/rotation.h"
#include "pose/statistics.h"
#include "sfm/features/extractor.h"
#include "sfm/features/patch_kernels.h"
#include "sfm/features/scale_space.h"
#include "sfm/features/warped_views.h"
#include "sfm/matching/descriptor_matcher.h"
#include "tools/benchmarks/warp_quality.h"
#include "tools/render/scenes.h"

namespace ekfsfm {
namespace {

TEST(Features, ABlobIsFoundAtItsCentreAtEveryImageSize) {
  for (const auto& [kind, width, radius] : {std::tuple(SiftKind::kNative, 320, 2.5),
                                            {SiftKind::kOpenCv, 320, 2.5},
                                            {SiftKind::kNative, 1601, 5.0},
                                            {SiftKind::kNative, 4001, 9.0}}) {
    const Eigen::Vector2d centre(120.3, 97.8);
    cv::Mat1b image(width * 3 / 4, width, 40);
    for (int y = 0; y < 200; ++y) {
      for (int x = 0; x < 240; ++x)
        image(y, x) += cvRound(180 * std::exp(-(Eigen::Vector2d(x, y) - centre).squaredNorm() /
                                              (2 * radius * radius)));
    }
    const Features features = FeatureExtractor({.sift = kind}).Extract(image);
    ASSERT_FALSE(features.keypoints.empty()) << width;
    EXPECT_LT((features.keypoints[0].Pixel() - centre).norm(), 0.03 * radius) << width;
  }
}

TEST(Features, ALongBlobIsSharperAcrossThanAlong) {
  const Eigen::Vector2d along(0.6, 0.8);
  const Eigen::Vector2d across(-0.8, 0.6);
  cv::Mat1b image(200, 240);
  for (int y = 0; y < image.rows; ++y) {
    for (int x = 0; x < image.cols; ++x) {
      const Eigen::Vector2d offset(x - 120, y - 100);
      image(y, x) = cvRound(
          40 + 180 * std::exp(-Square(offset.dot(along) / 7) - Square(offset.dot(across) / 4)));
    }
  }
  const Eigen::Matrix2d evening =
      FeatureExtractor({}).Extract(image).keypoints.at(0).elongation.Evening();
  EXPECT_GT((evening * across).norm(), 2 * (evening * along).norm());
}

TEST(WarpedViews, MatchASurfaceThatIsSeenFarFromTheSide) {
  const cv::Mat image = OrbitScene(1, 1).render(0);
  // As from 70 degrees.
  constexpr float kSlant = 1.0F / 3;
  cv::Mat slanted;
  cv::resize(image, slanted, {}, kSlant, 1, cv::INTER_AREA);
  const auto correct = [&](const Features& first, const Features& second) {
    const std::vector<Match> matches = MatchDescriptors(first.descriptors, second.descriptors);
    return std::count_if(matches.begin(), matches.end(), [&](const Match& match) {
      Eigen::Vector2f pixel = first.keypoints[match.first].pixel;
      pixel.x() = (pixel.x() + 0.5F) * kSlant - 0.5F;
      return (pixel - second.keypoints[match.second].pixel).norm() < 1;
    });
  };
  FeatureExtractor plain({});
  WarpedViewExtractor warped({});
  EXPECT_GT(correct(warped.Extract(image, {}), warped.Extract(slanted, {})),
            100 + 5 * correct(plain.Extract(image), plain.Extract(slanted)));
}

TEST(WarpedViews, KeepToTheMask) {
  const cv::Mat image = OrbitScene(1, 1).render(0);
  cv::Mat1b mask(image.size(), 1);
  mask(cv::Rect(201, 101, 200, 200)) = 0;
  const Features features = WarpedViewExtractor({}).Extract(image, mask);
  EXPECT_GT(features.keypoints.size(), 1000U);
  for (const Keypoint& keypoint : features.keypoints) EXPECT_FALSE(IsMasked(mask, keypoint.pixel));
}

TEST(Features, OurSiftMatchesAsWellAsOpenCvsUnderKnownWarps) {
  const cv::Mat image = OrbitScene(1, 1).render(0);
  const WarpQuality ours = MeasureWarpQuality(image, SiftKind::kNative);
  const WarpQuality theirs = MeasureWarpQuality(image, SiftKind::kOpenCv);
  EXPECT_GT(ours.repeatability, 0.95 * theirs.repeatability);
  EXPECT_GT(ours.correct_share, 0.95 * theirs.correct_share);
  EXPECT_LT(ours.median_error, 1.05 * theirs.median_error);
  EXPECT_LT(ours.median_error, 0.25);
}

TEST(Features, ADimImageStillFillsMostOfTheBudget) {
  const cv::Mat image = OrbitScene(1, 1).render(0);
  FeatureExtractor extractor({.budget = 1000});
  EXPECT_EQ(extractor.Extract(image).keypoints.size(), 1000U);
  EXPECT_GT(extractor.Extract(image / 10).keypoints.size(), 900U);
}

TEST(Features, BlankAndTinyImagesHaveNone) {
  FeatureExtractor extractor({});
  for (const cv::Size size : {cv::Size(640, 480), {1, 1}, {3000, 2}, {13, 13}})
    EXPECT_TRUE(extractor.Extract(cv::Mat1b(size, 90)).keypoints.empty());
}

TEST(Features, EveryInstructionSetBlursExactlyAlikeAtEveryWidth) {
  cv::RNG random(1);
  for (int level = 0; level + 1 < sift::kLevels; ++level) {
    const sift::Blur blur(1.6 * std::exp2(level / 3.0), 1.6 * std::exp2((level + 1) / 3.0));
    for (int width = 1; width < 100; ++width) {
      sift::TapRows rows = {};
      // The margins hold noise too, which must not reach the result.
      cv::Mat1w noise(static_cast<int>(rows.size()) + 1, width + 2 * sift::kRowMargin);
      random.fill(noise, cv::RNG::UNIFORM, 0, sift::kShadeRange);
      for (int i = 0; i < std::ssize(rows); ++i) rows[i] = noise[i + 1] + sift::kRowMargin;
      const auto blurred = [&](Simd simd) {
        LimitSimd(simd);
        std::vector<sift::Shade> out(width + sift::kRowMargin);
        sift::BlurRow(blur, rows, noise[0] + sift::kRowMargin, out.data(), width);
        out.resize(width);
        return out;
      };
      const std::vector<sift::Shade> portable = blurred(Simd::kPortable);
      for (const Simd simd : SupportedSimd())
        EXPECT_EQ(blurred(simd), portable) << ToString(simd) << ", " << level << ", " << width;
    }
  }
}

TEST(Features, OrientationsFollowTheGradientsOfARampAndOfAValley) {
  constexpr int kSide = 64;
  // More than fill any vector, and each elsewhere, so that a lane which reads another's shows.
  constexpr int kPatches = 21;
  cv::Mat1w plane(kPatches * kSide, kSide);
  std::vector<sift::Patch> patches;
  for (int i = 0; i < kPatches; ++i) {
    for (int y = 0; y < kSide; ++y) {
      for (int x = 0; x < kSide; ++x) {
        const double along = (x - 32) * std::cos(0.3 * i) + (y - 32) * std::sin(0.3 * i);
        plane(i * kSide + y, x) = cvRound(30000 + 500 * (i % 2 == 0 ? along : std::abs(along)));
      }
    }
    patches.push_back({32, static_cast<float>(i * kSide + 32), 3});
  }
  for (const Simd simd : SupportedSimd()) {
    LimitSimd(simd);
    std::vector<sift::Orientations> found(patches.size());
    sift::Orient({plane[0], plane.cols, plane.rows, plane.cols}, patches, found.data());
    for (int i = 0; i < kPatches; ++i) {
      ASSERT_EQ(found[i].count, 1 + i % 2) << ToString(simd) << ", " << i;
      const double period = 2 * CV_PI / found[i].count;
      for (const float angle : std::span(found[i].angles).first(found[i].count))
        EXPECT_NEAR(std::remainder(angle - 0.3 * i, period), 0, 0.1) << ToString(simd) << ", " << i;
    }
  }
}

// By the definition, for a row of `differences` whose first column is `origin`.
std::vector<int> ExtremaOneByOne(const cv::Mat1s& differences, int level, int origin,
                                 cv::Range columns, int threshold) {
  std::vector<int> found;
  for (int x = columns.start; x < columns.end; ++x) {
    const cv::Mat1s around = differences(cv::Rect(origin + x - 1, 3 * level, 3, 9)).clone();
    const short* middle = &around(4, 1);
    // These find the first of those that tie.
    if ((*middle > threshold && std::max_element(middle - 13, middle + 14) == middle) ||
        (*middle < -threshold && std::min_element(middle - 13, middle + 14) == middle))
      found.push_back(x);
  }
  return found;
}

TEST(Features, TheFirstOfEqualExtremaCountsAtEveryWidthAndInstructionSet) {
  constexpr int kThreshold = 18;
  cv::RNG random(1);
  size_t total = 0;
  for (const Simd simd : SupportedSimd()) {
    LimitSimd(simd);
    for (int width = 24; width < 4500; width += 83) {
      // Few values, so that many tie with a neighbour or with the threshold.
      cv::Mat1s differences(std::tuple_size_v<sift::DifferenceRows>, width + 2 * sift::kRowMargin);
      random.fill(differences, cv::RNG::UNIFORM, -20, 21);
      sift::DifferenceRows rows = {};
      for (int i = 0; i < differences.rows; ++i) rows[i] = differences[i] + sift::kRowMargin;
      sift::ColumnsByLevel found;
      sift::FindExtrema(rows, 5, width - 5, kThreshold, found);
      for (int level = 0; level < sift::kScales; ++level) {
        ASSERT_EQ(found[level],
                  ExtremaOneByOne(differences, level, sift::kRowMargin, {5, width - 5}, kThreshold))
            << ToString(simd) << ", width " << width;
        total += found[level].size();
      }
    }
  }
  EXPECT_GT(total, 1000U);
}

TEST(Features, TheSplitIntoBandsChangesNeitherExtremaNorPlanes) {
  cv::Mat1b image(500, 200);
  cv::RNG(2).fill(image, cv::RNG::UNIFORM, 0, 256);
  cv::resize(image, image, {600, 1501});
  const auto as_mat = [](const sift::PlaneView& plane) {
    return cv::Mat1w(plane.height, plane.width, const_cast<sift::Shade*>(plane.pixels),
                     plane.stride * sizeof(sift::Shade));
  };
  for (const auto& [upsample, threads] : {std::pair(false, 2), {false, 4}, {true, 3}, {true, 7}}) {
    sift::ScaleSpace whole;
    sift::ScaleSpace split;
    whole.Build(image, upsample, 1e-4F, 1);
    split.Build(image, upsample, 1e-4F, threads);
    ASSERT_GT(whole.Extrema().size(), 3000U);
    EXPECT_TRUE(std::ranges::equal(whole.Extrema(), split.Extrema(),
                                   [](const auto& a, const auto& b) {
                                     return std::tie(a.x, a.y, a.scale, a.contrast, a.octave) ==
                                            std::tie(b.x, b.y, b.scale, b.contrast, b.octave);
                                   }))
        << threads;
    for (int i = 0; i < 2 * sift::kScales; ++i) {
      const sift::Extremum in_plane{.octave = i / sift::kScales, .level = 1 + i % sift::kScales};
      EXPECT_EQ(cv::norm(as_mat(whole.Plane(in_plane)), as_mat(split.Plane(in_plane))), 0)
          << threads;
    }
  }
}

TEST(Features, EachLevelIsTheGaussianOfItsScale) {
  const cv::Mat grey = ToGrey(OrbitScene(1, 1).render(0));
  sift::ScaleSpace space;
  space.Build(grey, false, 1, 1);
  for (int level = 1; level <= sift::kScales; ++level) {
    const sift::PlaneView plane = space.Plane({.level = level});
    cv::Mat1f ours;
    cv::Mat1w(plane.height, plane.width, const_cast<sift::Shade*>(plane.pixels),
              plane.stride * sizeof(sift::Shade))
        .convertTo(ours, CV_32F, 1.0 / sift::kShadesPerGreyLevel);
    cv::Mat1f exact = grey;
    cv::GaussianBlur(exact, exact, {}, std::sqrt(Square(1.6 * std::exp2(level / 3.0)) - 0.25));
    const cv::Rect inner(20, 20, grey.cols - 40, grey.rows - 40);
    // In grey levels.
    EXPECT_LT(cv::norm(ours(inner), exact(inner)) / std::sqrt(inner.area()), 0.05) << level;
  }
}

TEST(Resolution, AnImageIsHalvedOnlyIfItIsLargeAndHasNoDetailToLose) {
  const cv::Mat small = ToGrey(LoopScene(1, 1).render(0));
  const auto enlarged = [&](double factor) {
    cv::Mat large;
    cv::resize(small, large, {}, factor, factor, cv::INTER_CUBIC);
    return large;
  };
  const cv::Mat sharp = Halved(Halved(small));
  EXPECT_EQ(ReducedImage(cv::repeat(sharp, 12, 12), {}).halvings, 0);
  EXPECT_EQ(ReducedImage(cv::repeat(sharp, 24, 24), {}).halvings, 1);
  EXPECT_EQ(ReducedImage(enlarged(2), {}).halvings, 0);
  EXPECT_EQ(ReducedImage(enlarged(3), {}).halvings, 1);
  EXPECT_EQ(ReducedImage(enlarged(6), {}).halvings, 2);
  EXPECT_EQ(ReducedImage(cv::Mat1b(1, 9'000'000, 7), {}).halvings, 0);
}

TEST(Picture, PlanesGiveTheColoursOfTheirStandard) {
  const auto colour_of = [](int y, int cb, int cr, Chroma chroma) {
    const cv::Mat1b grey(4, 6, static_cast<std::uint8_t>(y));
    chroma.blue = cv::Mat1b(2, 3, static_cast<std::uint8_t>(cb));
    chroma.red = cv::Mat1b(2, 3, static_cast<std::uint8_t>(cr));
    Keypoint keypoint{.pixel = {5, 3}};
    ColourKeypoints(grey, chroma, {&keypoint, 1});
    const Colour colour = keypoint.colour;
    const cv::Vec3d rgb(colour[0], colour[1], colour[2]);
    const cv::Vec3b whole = WithColour(grey, chroma).at<cv::Vec3b>(3, 5);
    EXPECT_LT(cv::norm(rgb, cv::Vec3d(whole[2], whole[1], whole[0])), 1.5);
    return rgb;
  };
  // Pure red in JPEG, and pure green in BT.709.
  EXPECT_LT(cv::norm(colour_of(76, 85, 255, {}), cv::Vec3d(255, 0, 0)), 2);
  const Chroma video{.red_share = 0.2126F, .blue_share = 0.0722F, .is_full_range = false};
  EXPECT_LT(cv::norm(colour_of(173, 42, 26, video), cv::Vec3d(0, 255, 0)), 2);
}

TEST(Features, EveryInstructionSetFindsTheSame) {
  const cv::Mat image = OrbitScene(1, 2).render(0);
  const Features fastest = FeatureExtractor({}).Extract(image);
  for (const Simd simd : SupportedSimd()) {
    LimitSimd(simd);
    const Features found = FeatureExtractor({}).Extract(image);
    size_t same = 0;
    for (const Match& match :
         MatchDescriptors(found.descriptors, fastest.descriptors, {.max_distance = 0.05})) {
      same +=
          (found.keypoints[match.first].pixel - fastest.keypoints[match.second].pixel).norm() < 0.01
              ? 1
              : 0;
    }
    EXPECT_GT(same, fastest.keypoints.size() * 98 / 100) << ToString(simd);
  }
}

}  // namespace
}  // namespace ekfsfm
