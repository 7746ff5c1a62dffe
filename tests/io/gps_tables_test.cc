#include "io/sensors/gps_formats.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

TEST(GpsTables, EverySpellingGivesTheSamePlace) {
  for (
      const std::string_view text : std::vector<std::string_view>{
          "EPSG:4326\na.jpg -7.255 9.505 30.48 0 -90 0\n",
          "+proj=longlat +datum=WGS84 +no_defs\na.jpg\t-7.255\t9.505\t30.48\n",
          R"(# CoordinateSystem: GEOGCS["WGS 84",DATUM["World Geodetic System 1984",SPHEROID["WGS 84",6378137,298.257223563]],PRIMEM["Greenwich",0],UNIT["degree",0.0174532925199433]]
#Label,X/Longitude,Y/Latitude,Z/Altitude,X_est
a.jpg,-7.255,9.505,30.48,)",
          "X,Y,Z,filename\n-7.255,9.505,30.48,a.jpg\n",
          "WKT,name\n\"POINT Z (-7.255 9.505 30.48)\",a.jpg\n",
          "name,lat,lat_ref,lon,lon_ref,alt_ft\na.jpg,9.505,N,7.255,W,100\n",
          "name,lat,hemisphere,lon,hemisphere,Height (feet)\na.jpg,9.505,North,7.255,West,100\n",
          "name,lat,lon,alt\n-,deg,deg,ft\na.jpg,9.505,-7.255,100\n",
          "name;lat;lon;alt\na.jpg;9,505 N;7,255 W;100 ft\n",
          R"(name,lat_deg,lat_min,lat_sec,NS,lon_deg,lon_min,lon_sec,EW,alt
a.jpg,9,30,18,N,7,15,18,W,30.48)",
          "name,lat,lon,alt\na.jpg,9°30'18\"N,7°15'18\"W,30.48\n",
          "name,lat,lon,alt\na.jpg,N 9° 30.3',-7:15:18,30.48\n",
          ("Image Name\tGPS Longitude\tGPS Latitude\tAltitude\n"
           "a.jpg\t7 15 18 W\t9 30 18 N\t30.48\n"),
          R"(SourceFile,GPSLatitude,GPSLongitude,GPSAltitude,GPSStatus
a.jpg,"9 deg 30' 18.00"" N","7 deg 15' 18.00"" W",30.48 m Above Sea Level,A
b.jpg,1.5,1.5,1,V)",
          R"(name,latitudeE7,longitudeE7,altitude_above_seaLevel(feet)
a.jpg,95050000,-72550000,100)",
          "a.jpg 7.255W 9.505N 30.48\n",
          "a.jpg 9.505 N 7.255 W 100 ft\n",
          "a.jpg N 9.505 W 7.255 30.48\n",
          "a.jpg 9 deg 30' 18\" N 7 deg 15' 18\" W 30.48\n",
          "a.jpg 9° 30' 18\" -7° 15' 18\" 30.48\n",
          R"(# The columns are: image, longitude, latitude and height in feet
a.jpg -7.255 9.505 100)",
          "WGS84 survey of the quarry\na.jpg 9.505 -7.255 30.48\n"}) {
    GpsLog log;
    ASSERT_EQ(ErrorOf([&] { log = ParseGpsFile(text, "gps"); }), "") << text;
    ASSERT_EQ(log.readings.size(), 1U) << text;
    EXPECT_EQ(log.readings[0].name, "a.jpg") << text;
    EXPECT_NEAR(log.readings[0].latitude, 9.505, 1e-9) << text;
    EXPECT_NEAR(log.readings[0].longitude, -7.255, 1e-9) << text;
    EXPECT_NEAR(log.readings[0].height.value_or(0), 30.48, 1e-9) << text;
  }
}

TEST(GpsTables, ReadUtmAndTheAccuraciesOfAGeoTxt) {
  // Zone 32 has its central meridian at 9 degrees east, where 45 south is 4,982,950.4 m from the
  // equator.
  for (const char* system :
       {"EPSG:32732", "WGS84 UTM 32S", "+proj=utm +zone=32 +south +datum=WGS84 +units=m"}) {
    const GpsReading reading =
        ParseGpsFile(std::string(system) + "\na.jpg 500000 5017049.6 30 0 0 0 0.02 0.05\n",
                     "geo.txt")
            .readings[0];
    EXPECT_NEAR(reading.latitude, -45, 1e-6) << system;
    EXPECT_NEAR(reading.longitude, 9, 1e-9) << system;
    EXPECT_EQ(reading.horizontal_error, 0.02);
    EXPECT_EQ(reading.vertical_error, 0.05);
  }
}

TEST(GpsTables, SayWhatHeightsCountFromAndHowSureTheAxesAre) {
  const GpsLog below = ParseGpsFile("name,lat,lon,alt\na.jpg,1.5,2.5,3 m Below Sea Level\n", "gps");
  EXPECT_EQ(below.readings[0].height, -3);
  EXPECT_EQ(below.datum, HeightDatum::kSeaLevel);
  EXPECT_EQ(below.axes, GpsLog::Axes::kTitled);
  EXPECT_EQ(ParseGpsFile("EPSG:4979\na.jpg 1 2 3\n", "gps").datum, HeightDatum::kEllipsoid);
  const GpsLog bare = ParseGpsFile("a.jpg 149.5 -20.5 3\n", "gps");
  EXPECT_EQ(bare.readings[0].latitude, -20.5);
  EXPECT_EQ(bare.axes, GpsLog::Axes::kAssumed);
}

TEST(GpsTables, RefuseByNameWhatTheyCannotObey) {
  for (const auto& [text, cause] :
       {std::pair("EPSG:99999\na.jpg 1 2 3\n", "'EPSG:99999' is none that PROJ"),
        {"# CoordinateSystem: LOCAL_CS[\"Local\"]\n#Label,X,Y,Z\na.jpg,1,2,3\n", "LOCAL_CS"},
        {"name,easting,northing,height\na.jpg,1,2,3\n", "names no coordinate system"},
        {"Bild;Laenge;Breite;Hoehe\na.jpg;1;2;3\n",
         "the header 'Bild, Laenge, Breite, Hoehe' has no"},
        {"name,lat,lon,alt (yd)\na.jpg,1,2,3\n", "the unit of 'alt (yd)'"},
        {"name,lat,lon,alt\na.jpg,1,2,3 yd\n", "line 2: '3 yd' is not a length"},
        {"name,lat,lat_ref,lon\na.jpg,-1,N,2\n", "'N' is not the hemisphere of -1"},
        {"name,lat,lon,GPSMapDatum\na.jpg,1,2,TOKYO\n", "'TOKYO' is not supported"},
        {"a.jpg 1.5N 2.5S 3\n", "both angles"}})
    EXPECT_THAT(ErrorOf([text = text] { ParseGpsFile(text, "gps"); }), HasSubstr(cause));
}

TEST(DjiSubtitles, EveryFormGivesItsPlaceAndTheRightHeight) {
  using enum HeightDatum;
  for (const auto& [cue, datum] :
       {std::pair("<font size=\"28\">[latitude: 9.5] [longitude: -7.25] [rel_alt: 3.0 abs_alt: "
                  "30.5] </font>",
                  kUnstated),
        {"[iso : 100] [latitude : 9.5] [longtitude : -7.25] [altitude: 30.5]", kUnstated},
        {"HOME(-7.1,9.1) 2017.08.05 14:11:51\nGPS(-7.25,9.5,16) BAROMETER:30.5", kTakeOff},
        {"GPS(-7.25,9.5,16) Hb:30.5 Hs:1.9", kTakeOff},
        {"GPS(9.5,-7.25,0.0M) BAROMETER:30.5M", kTakeOff},
        {"F/5.6, GPS (-7.25, 9.5, 15), HOME (-7.1, 9.1, -57.98m), D 698.70m, H 30.50m, H.S 0.00m/s",
         kTakeOff}}) {
    const GpsLog log = ParseGpsFile(
        std::string(
            "1\r\n00:00:00,000 --> 00:00:01,000\r\nGPS(0.0000,0.0000,0)\r\n\r\n2\r\n00:01:02,500 "
            "--> 00:01:03,500\r\n") +
            cue,
        "a.srt");
    ASSERT_EQ(log.readings.size(), 1U) << cue;
    EXPECT_EQ(log.readings[0].latitude, 9.5) << cue;
    EXPECT_EQ(log.readings[0].longitude, -7.25) << cue;
    EXPECT_EQ(log.readings[0].height, 30.5) << cue;
    EXPECT_EQ(log.readings[0].time, 62.5) << cue;
    EXPECT_EQ(log.datum, datum) << cue;
  }
  EXPECT_THAT(ErrorOf([] { ParseGpsFile("1\n00:00:00,000 --> 00:00:01,000\nHello\n", "a.srt"); }),
              HasSubstr("a.srt: none of its subtitles has a GPS fix"));
}

}  // namespace
}  // namespace ekfsfm
