#include "sfm/backend/track_alignment.h"

#include <gtest/gtest.h>

#include "pose/statistics.h"
#include "sfm/matching/plane_patch.h"
#include "tests/support/geometry.h"
#include "tests/support/room.h"
#include "tests/support/scenes.h"

namespace ekfsfm {
namespace {

TEST(PlanePatch, FindsThePositionAndTheSlopeOfASlantedPlane) {
  cv::Mat1b noise(240, 320);
  cv::RNG(1).fill(noise, cv::RNG::UNIFORM, 0, 256);
  cv::Mat first;
  cv::GaussianBlur(noise, first, {}, 1.5);
  const PlaneWarp warp{1.1 * Eigen::Rotation2Dd(0.4).toRotationMatrix(), {0.3, 0.1}};
  const Eigen::Vector2d slope(0.6, -0.4);
  const Eigen::Matrix2d linear = warp.PixelByPixel(slope);
  cv::Mat second;
  cv::warpAffine(first, second,
                 cv::Matx23d(linear(0, 0), linear(0, 1), 150, linear(1, 0), linear(1, 1), 0),
                 {600, 480}, cv::INTER_CUBIC);
  second.convertTo(second, -1, 0.8, 30);

  Dice dice(2);
  std::vector<double> errors;
  std::vector<double> slope_errors;
  for (int i = 0; i < 50; ++i) {
    const Eigen::Vector2d pixel(60.3 + 4 * i, 50.6 + 2.5 * i);
    const Eigen::Vector2d truth = linear * pixel + Eigen::Vector2d(150, 0);
    const std::optional<PlanePatch> patch = PlanePatch::Around(first, pixel);
    const auto found =
        patch ? patch->FindIn(second, truth + dice.Noise(0.5), 3, warp, {}) : std::nullopt;
    if (!found) continue;
    errors.push_back((found->pixel - truth).norm());
    slope_errors.push_back((found->slope.mean - slope).norm());
  }
  EXPECT_GT(errors.size(), 45U);
  EXPECT_LT(Median(errors), 0.05);
  EXPECT_LT(Median(slope_errors), 0.1);
  EXPECT_FALSE(PlanePatch::Around(first, {4, 100}));
  EXPECT_FALSE(PlanePatch::Around(cv::Mat1b(240, 320, 128), {100, 100}));
}

TEST(TrackAlignment, BringsTheKeypointsCloserToTheirPoints) {
  constexpr Camera kCamera{400, 400, 255.5, 191.5};
  const Room room;
  const std::unique_ptr<Pipeline> pipeline = MakePipeline(kCamera, {});
  for (int i = 0; i < 10; ++i) pipeline->Add({room.Roll(kCamera, {512, 384}, i, 0), 1.0 * i});
  Map map = pipeline->State().map;
  const auto median_error = [&] {
    MapBundle(map, map.KeyframesOf(0), 6).Adjust({});
    std::vector<double> errors;
    for (const PointId id : map.PointsSeenBy(map.KeyframesOf(0))) {
      const MapPoint& point = map.Point(id);
      for (const Observation& seen : point.track) {
        if (point.track.size() > 2)
          errors.push_back(map.KeypointOf(seen).sigma *
                           map.ReprojectionError(point.position, seen));
      }
    }
    return Median(errors);
  };
  const double before = median_error();
  ASSERT_TRUE(AlignTracks(map, 0));
  EXPECT_LT(median_error(), 0.6 * before);
  EXPECT_FALSE(AlignTracks(map, 0));
}

}  // namespace
}  // namespace ekfsfm
