#include "io/sensors/frame_fixes.h"
#include "io/sensors/gps_formats.h"
#include "io/sensors/local_frame.h"
#include "io/text/date_time.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

// 2024-03-01 12:00:00 UTC.
constexpr double kNoon = 1709294400;

TEST(DateTime, ReadsIsoAndExifWithAndWithoutAZone) {
  for (const char* text :
       {"2024-03-01T12:00:00.5Z", "2024:03:01 13:30:00.50+01:30", "2024/3/1 7:00:00,5 -05",
        "2024-03-01 12:00:00.5 UTC", "2024-03-01T13:00:00.5000001+0100", "2024-03-01T11:59:60.5Z",
        "2024-03-01 17:30:00.5 +5:30"}) {
    EXPECT_EQ(ParseDateTime(text).seconds, kNoon + 0.5) << text;
    EXPECT_TRUE(ParseDateTime(text).has_zone) << text;
  }
  EXPECT_EQ(ParseDateTime("2024-03-01 12:00").seconds, kNoon);
  EXPECT_FALSE(ParseDateTime("2024-03-01 12:00").has_zone);
  for (const char* text :
       {"", "2023-02-29 12:00", "0000:00:00 00:00:00", "2024-03-01", "2024-03-01 02:00:00 PM",
        "01/03/24 12:00", "2024-03-01 12:00 05", "2024-03-01 12:00 --> 13:00"})
    EXPECT_FALSE(ParseDateTime(text).seconds) << text;
  EXPECT_EQ(DescribeTime(kNoon), "2024-03-01 12:00:00");
}

TEST(LocalFrame, IsEastNorthAndUpInMetres) {
  const GeoPoint origin{60, 179.9995, 100};
  // At 60 degrees, one of longitude is 55,800 m and one of latitude 111,412 m.
  const Eigen::Vector3d position = ToLocal(origin, {60.001, -179.9995, 110});
  EXPECT_LT((position - Eigen::Vector3d(55.8, 111.412, 10)).norm(), 0.01);
  EXPECT_NEAR(FromLocal(origin, position).longitude, -179.9995, 1e-9);
}

TEST(GpsFiles, ReadGpxAndTablesByTime) {
  for (const char* text : {
           R"(<?xml version="1.0"?><gpx xmlns="x"><wpt lat="1" lon="1"/><trk><trkseg>
              <trkpt lat="55.5" lon="-13.25"><ele>37</ele><time>2024-03-01T12:00:00Z</time></trkpt>
              <trkpt lat="1" lon="2"/></trkseg></trk></gpx>)",
           "Longitude,Latitude,Altitude (m),Time\n-13.25,55.5,37,2024-03-01T13:00:00+01:00\n",
           "time;lat;lon;alt\n1709294400000;55,5;-13,25;37\n1709294401000;0;0;0\n1709294402000;;;",
           "2024-03-01 12:00:00 55.5 -13.25 37\n", "1709294400 55.5 -13.25 37\n"}) {
    const std::vector<GpsReading> readings = ParseGpsFile(text, "gps").readings;
    ASSERT_EQ(readings.size(), 1U) << text;
    EXPECT_EQ(readings[0].latitude, 55.5) << text;
    EXPECT_EQ(readings[0].longitude, -13.25) << text;
    EXPECT_EQ(readings[0].height, 37) << text;
    EXPECT_EQ(readings[0].time, kNoon) << text;
  }
}

TEST(GpsFiles, NameWhatIsWrong) {
  const auto error = [](const char* text) { return ErrorOf([&] { ParseGpsFile(text, "gps"); }); };
  EXPECT_THAT(error("<gpx><trk>\n<trkseg>"), HasSubstr("gps: line 2"));
  EXPECT_THAT(error("<gpx/>"), HasSubstr("no GPX track points"));
  EXPECT_THAT(error("name,lat,east\na.jpg,1,2\n"), HasSubstr("no column 'longitude'"));
  EXPECT_THAT(error("a.jpg 386000 6175000 30\n"), HasSubstr("line 1: 386000, 6.175e+06, 30 is no"));
  EXPECT_THAT(error("time,lat,lon\nnoon,1,2\n"), HasSubstr("line 2: 'noon' is not a time"));
}

struct FixesOfFrames {
  FixesOfFrames(const std::string& text, const SourceDescription& frames)
      : fixes(ParseGpsFile(text, "gps"), frames, "gps") {}

  // Negative without a fix.
  [[nodiscard]] double HeightOf(int index, double time = 0) const {
    return fixes.Of({"", index, time}).value_or(Fix{{0, 0, -1}}).position.z();
  }

  FrameFixes fixes;
};

SourceDescription ThreeFrames(double first_time) {
  SourceDescription frames;
  frames.files = {"in/a.JPG", "in/b.JPG", "in/c.JPG"};
  frames.has_times = true;
  frames.moments = {{0, first_time}, {1, first_time + 1}, {2, first_time + 40}};
  return frames;
}

TEST(FrameFixes, GoByNameWhateverTheFolderSuffixAndCase) {
  const FixesOfFrames named("x/C.png 50 8 107\nother.jpg 51 8 0\na 50 8 100\n", ThreeFrames(0));
  EXPECT_EQ(named.fixes.Origin().height, 100);
  EXPECT_NEAR(named.HeightOf(2), 7, 1e-6);
  EXPECT_LT(named.HeightOf(1), 0);
  EXPECT_THAT(ErrorOf([] { return FixesOfFrames("z.jpg 50 8\n", ThreeFrames(0)); }),
              HasSubstr("names none of the frames; its first name is 'z.jpg'"));
}

TEST(FrameFixes, AreInterpolatedInTimeButNotAcrossAGap) {
  const char* track = "99 50 8 100\n103 50 8 108\n200 50 8 100\n";
  const FixesOfFrames timed(track, ThreeFrames(100));
  EXPECT_NEAR(timed.HeightOf(0), 2, 1e-6);
  EXPECT_NEAR(timed.HeightOf(1), 4, 1e-6);
  EXPECT_LT(timed.HeightOf(2), 0);
  EXPECT_THAT(ErrorOf([&] { return FixesOfFrames(track, ThreeFrames(500)); }),
              HasSubstr("does not cover the frames: it runs from 99.0 s to 200.0 s"));
}

TEST(FrameFixes, AreStrayWhereOneLeapsOffThePathButNotAtAJumpOrInNoOrder) {
  // The latitudes are in steps of 11 m.
  const auto strays = [](const std::vector<int>& latitudes) {
    std::string track;
    for (int i = 0; i < std::ssize(latitudes); ++i)
      track += std::to_string(i) + " " + std::to_string(50 + 1e-4 * latitudes[i]) + " 8 100\n";
    SourceDescription video = ThreeFrames(0);
    video.is_video = true;
    const FixesOfFrames timed(track, video);
    std::vector<int> found;
    for (int i = 0; i < std::ssize(latitudes); ++i) {
      if (timed.fixes.Of({"", i, 1.0 * i}).value_or(Fix{}).is_stray) found.push_back(i);
    }
    return found;
  };
  EXPECT_THAT(strays({40, 1, 2, 3, 4, 12, 6, 7, 8, 9, 10, 11, 0}), testing::ElementsAre(0, 5, 12));
  EXPECT_THAT(strays({0, 1, 2, 3, 40, 41, 42, 43}), testing::IsEmpty());
  EXPECT_THAT(strays({7, 0, 8, 1, 5, 9, 2, 6, 3}), testing::IsEmpty());
}

TEST(FrameFixes, FindTheTimeZoneOfAVideosClock) {
  SourceDescription video = ThreeFrames(0);
  video.is_video = true;
  video.recorded.date.seconds = kNoon + 2 * 3600 + 2;
  const FixesOfFrames timed("1709294400 50 20 100\n1709294410 50 20 110\n", video);
  EXPECT_NEAR(timed.HeightOf(30, 1.5), 3.5, 1e-5);
  EXPECT_EQ(timed.fixes.Clock().value_or(CameraClock{}).likeliest.zone, 2);
}

TEST(FrameFixes, TellTheSameNameInTwoFoldersApart) {
  SourceDescription frames = ThreeFrames(0);
  frames.files = {"in/100/a.jpg", "in/101/a.jpg", "in/101/b.jpg"};
  const FixesOfFrames named("101/a.jpg 50 8 107\n100/a.jpg 50 8 100\n101/b.jpg 50 8 109\n", frames);
  EXPECT_NEAR(named.HeightOf(1), 7, 1e-6);
  EXPECT_NEAR(named.HeightOf(2), 9, 1e-6);
  EXPECT_THAT(ErrorOf([&] { return FixesOfFrames("a.jpg 50 8 100\n", frames); }),
              HasSubstr("several images have the name 'a'"));
}

}  // namespace
}  // namespace ekfsfm
