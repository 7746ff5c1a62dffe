#include "sfm/matching/klt.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "pose/statistics.h"
#include "sfm/features/extractor.h"
#include "tools/render/scenes.h"

namespace ekfsfm {
namespace {

// An image, the same moved by a known shift, and tracks that start without knowing it.
struct ShiftedPair {
  explicit ShiftedPair(const Eigen::Vector2d& shift) : from(ToGrey(LoopScene(1, 1).render(0))) {
    cv::warpAffine(from, to, cv::Matx23d(1, 0, shift.x(), 0, 1, shift.y()), from.size(),
                   cv::INTER_LANCZOS4, cv::BORDER_REPLICATE);
    for (const Keypoint& keypoint : FeatureExtractor({.budget = 300}).Extract(from).keypoints)
      tracks.push_back({keypoint.Pixel(), keypoint.Pixel()});
  }

  cv::Mat from;
  cv::Mat to;
  std::vector<KltTrack> tracks;
};

TEST(Klt, FindsAShiftOfManyPixelsToAFractionOfOne) {
  const Eigen::Vector2d shift(13.25, -7.625);
  const ShiftedPair pair(shift);
  for (const auto& [window, halvings] : {std::pair(15, 0), {21, 0}, {15, 1}}) {
    const auto pyramid = [halvings = halvings](const cv::Mat& grey) {
      return KltImage(halvings == 0 ? grey : Halved(grey), 3, halvings);
    };
    const auto found =
        FollowPoints(pyramid(pair.from), pyramid(pair.to), pair.tracks, {.window = window});
    std::vector<double> errors;
    for (size_t i = 0; i < found.size(); ++i)
      errors.push_back((found[i].value_or(-shift) - pair.tracks[i].from - shift).norm());
    EXPECT_LT(Median(errors), 0.05 * (1 + halvings)) << window << ' ' << halvings;
    EXPECT_LT(Quantile(errors, 0.85), 0.25) << window << ' ' << halvings;
  }
}

TEST(Klt, LosesWhatIsPlainOrOutsideAndReadsNothingBeyondTheImage) {
  const ShiftedPair pair({0, 0});
  const KltImage image(pair.from, 3);
  const KltImage plain(cv::Mat1b(3, 5, 90), 3);
  const Eigen::Vector2d textured = pair.tracks[0].from;
  EXPECT_TRUE(KltPatch(image, textured, {}).FindIn(image, textured).has_value());
  EXPECT_FALSE(KltPatch(plain, {2, 1}, {}).FindIn(plain, {2, 1}).has_value());
  for (const double far : {-500.0, 1e12, std::nan("")}) {
    EXPECT_FALSE(KltPatch(image, textured, {}).FindIn(image, {far, 100}).has_value());
    EXPECT_FALSE(KltPatch(image, {100, far}, {}).FindIn(image, textured).has_value());
  }
}

TEST(Klt, TheWayBackRefusesPointsThatAreGone) {
  const ShiftedPair pair({0, 0});
  const KltImage other(ToGrey(OrbitScene(1, 2).render(0)), 3);
  const auto count = [&](const KltImage& to) {
    return std::ranges::count_if(
        FollowPoints(KltImage(pair.from, 3), to, pair.tracks, {.max_round_trip = 0.5}),
        [](const auto& pixel) { return pixel.has_value(); });
  };
  EXPECT_GT(count(KltImage(pair.to, 3)), 290);
  EXPECT_LT(count(other), 100);
}

}  // namespace
}  // namespace ekfsfm
