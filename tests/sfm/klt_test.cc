#include "sfm/matching/klt.h"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

#include "pose/statistics.h"
#include "sfm/features/extractor.h"
#include "sfm/frontend/flow_matcher.h"
#include "tests/support/maps.h"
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

TEST(Klt, ConfirmsOnlyTheTruePoseOfABlurredFrame) {
  // A wall at a depth of 5, and a step to the side that the filter does not expect.
  const auto stepped = [](double pixels) {
    return Rigid3{Eigen::Quaterniond::Identity(), {5 * pixels / kPinhole.fx, 0, 0}};
  };
  ShiftedPair pair({10, 0});
  cv::blur(pair.to, pair.to, {5, 1});
  std::vector<Eigen::Vector3d> wall(pair.tracks.size());
  for (size_t i = 0; i < wall.size(); ++i) wall[i] = 5 * kPinhole.Unproject(pair.tracks[i].from);
  Map map = MapOf({stepped(-40), {}, {}, {}}, wall, 0);
  for (int i = 0; i < std::ssize(wall); ++i) {
    PointEstimate& point = map.EstimateOf(map.AddPoint({0, i}, {1, i}));
    point.position = wall[i];
    point.triangulated = true;
  }
  MappingStatistics statistics;
  FlowMatcher flow(map, {}, statistics);
  flow.SetSource(1, {pair.from});
  const auto confirms = [&](double pixels) {
    Registration registration{.view = 3, .keyframe = 1};
    registration.step.state.cam_from_world = stepped(pixels);
    return flow.Confirms({3, 1, {}}, registration, pair.to);
  };
  EXPECT_FALSE(confirms(10)) << "KLT did not follow the frame before";
  map.TrackingOf(2).followed_from = 1;
  EXPECT_TRUE(confirms(10));
  EXPECT_FALSE(confirms(0));
  EXPECT_FALSE(confirms(30));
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
