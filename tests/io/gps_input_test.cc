#include "io/sensors/gps_input.h"

#include "ekfsfm/pose/similarity.h"
#include "io/sensors/local_frame.h"
#include "tests/support/files.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

// A minute of video from a camera that looks down, with a fix each second from `margin` seconds
// before it to as many after.
struct DroneFlight {
  static constexpr double kStart = 1717243200;
  using Course = Eigen::Vector2d (*)(double);

  DroneFlight(Course course, int margin, const GeoPoint& origin = {9, 7, 200}) {
    frames.is_video = frames.has_times = true;
    frames.moments = {{0, 0}, {60, 60}};
    frames.recorded = {{kStart}, 60};
    Dice dice(1);
    const auto centre = [&](int time) {
      return Eigen::Vector3d(course(time).x(), course(time).y(), 0);
    };
    for (int time = -margin; time <= 60 + margin; ++time) {
      const GeoPoint at = FromLocal(origin, centre(time) + dice.InCube(1));
      log.readings.push_back({.latitude = at.latitude,
                              .longitude = at.longitude,
                              .height = at.height,
                              .time = kStart + time});
    }
    const Similarity3 model_from_earth{0.03, ExpRotation({0.4, -2, 1})};
    for (int time = 0; time <= 60; ++time)
      path.push_back({{time, 1.0 * time},
                      model_from_earth.MoveCamera(Rigid3::FromCentre({0, 1, 0, 0}, centre(time)))});
    start = FromLocal(origin, centre(0));
  }

  // How far the first frame's fix is from its place, in metres. Infinite without one.
  double SettledError() {
    GpsInput gps("gps", log, frames);
    gps.Settle(path, frames, false);
    warnings = gps.Warnings();
    const std::optional<Fix> fix = gps.FixOf({});
    return fix ? ToLocal(start, FromLocal(gps.Origin(), fix->position)).norm() : HUGE_VAL;
  }

  SourceDescription frames;
  GpsLog log;
  std::vector<PlacedFrame> path;
  GeoPoint start;
  std::vector<std::string> warnings;
};

Eigen::Vector2d Wandering(double t) {
  return {3 * t + 30 * std::sin(t / 7) + 40 * std::sin(t / 17.3),
          50 * std::sin(t / 11) + 20 * std::sin(t / 4.3 + t * t / 1e5)};
}

TEST(GpsInput, ThePathsShapeSettlesTheCamerasClock) {
  // Right; dating the end; local time; both; and simply wrong.
  for (const double ahead : {0.0, 60.0, 7200.0, -3540.0, 437.0}) {
    DroneFlight flight(Wandering, 8000);
    flight.frames.recorded.date.seconds = DroneFlight::kStart + ahead;
    EXPECT_LT(flight.SettledError(), 3) << ahead;
    EXPECT_THAT(flight.warnings, IsEmpty()) << ahead;
  }
}

TEST(GpsInput, AStraightPathLeavesTheClockToWhatItsMakerMeansAndSaysSo) {
  DroneFlight flight([](double t) { return Eigen::Vector2d(5 * t, 0); }, 4000);
  flight.frames.recorded = {{DroneFlight::kStart + 60}, 60, false, true};
  EXPECT_LT(flight.SettledError(), 3);
  EXPECT_THAT(flight.warnings,
              ElementsAre(testing::ContainsRegex("does not settle .* video's end")));
}

TEST(GpsInput, AReceiverThatStandsStillDoesNotPassForThePath) {
  DroneFlight flight([](double t) { return Wandering(std::clamp(t, -20.0, 80.0)); }, 8000);
  flight.frames.recorded.date.seconds = DroneFlight::kStart + 7200;
  EXPECT_LT(flight.SettledError(), 3);
}

TEST(GpsInput, MirroredFixesAreSwappedBackIfTheirOrderWasAssumedAndElseRefused) {
  for (const GeoPoint& origin : {GeoPoint{9, 7, 200}, GeoPoint{60, 10, 200}}) {
    DroneFlight flight(Wandering, 0, origin);
    for (GpsReading& reading : flight.log.readings)
      reading.time = reading.time.value_or(0) - DroneFlight::kStart;
    flight.log.axes = GpsLog::Axes::kAssumed;
    EXPECT_LT(flight.SettledError(), 3);
    EXPECT_THAT(flight.warnings, IsEmpty());
    flight.log = WithAxesSwapped(flight.log).value_or(GpsLog{});
    EXPECT_LT(flight.SettledError(), 3);
    EXPECT_THAT(flight.warnings, ElementsAre(HasSubstr("taken to be swapped")));
    flight.log.axes = GpsLog::Axes::kTitled;
    EXPECT_EQ(flight.SettledError(), HUGE_VAL);
    EXPECT_THAT(flight.warnings,
                ElementsAre(HasSubstr("GPS was not used, since its fixes are a mirror")));
  }
}

TEST(GpsInput, HeightsThatVaryShowThatACameraDidLookUp) {
  DroneFlight flight(Wandering, 0);
  flight.log.axes = GpsLog::Axes::kTitled;
  for (size_t i = 0; i < flight.path.size(); ++i) {
    GpsReading& reading = flight.log.readings[i];
    reading.height = 200 + 10 * std::sin(static_cast<double>(i));
    const Eigen::Vector3d centre =
        ToLocal(flight.start, {reading.latitude, reading.longitude, *reading.height});
    flight.path[i].cam_from_world = Rigid3::FromCentre(Eigen::Quaterniond::Identity(), centre);
  }
  EXPECT_LT(flight.SettledError(), 3);
}

TEST(GpsInput, ALostSignIsNotMendedByASwap) {
  DroneFlight flight(Wandering, 0, {55, -3, 200});
  for (GpsReading& reading : flight.log.readings) reading.longitude *= -1;
  flight.log.axes = GpsLog::Axes::kAssumed;
  EXPECT_EQ(flight.SettledError(), HUGE_VAL);
}

}  // namespace
}  // namespace ekfsfm
