#include <gmock/gmock.h>

#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "io/sensors/coordinate_system.h"
#include "io/sensors/gps_formats.h"
#include "io/sensors/local_frame.h"
#include "io/world/control_file.h"
#include "io/world/picks_file.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

TEST(ControlFiles, EverySpellingGivesTheSamePoint) {
  for (const std::string_view text : std::vector<std::string_view>{
           "EPSG:32732\n500000 5017049.6 30 10.5 20 a 1.jpg p\n",
           "WGS84 UTM 32S\r\n500000\t5017049.6\t30\t10.5\t20\ta 1.jpg\tp\textra\r\n\r\n",
           ("\xEF\xBB\xBF+proj=utm +zone=32 +south "
            "+datum=WGS84;;;;;;\n500000;5017049,6;30;10,5;20;a 1.jpg;p\n"),
           "# Site 4\nEPSG:4326\nname,image,lat,lon,z,im_x,im_y\np,a 1.jpg,-45,9,30,10.5,20\n",
           "EPSG:4326+6360\n9 -45 98.425 10.5 20 \"a 1.jpg\" p\n",
           "WGS 84 / UTM zone 32S\n500000 5017049.6 30 10.5 20 a 1.jpg p\n",
           "EPSG:4978\n4461992.791 706710.231 -4487369.622 10.5 20 a 1.jpg p\n"}) {
    ControlFile file;
    ASSERT_EQ(ErrorOf([&] { file = ParseControlFile(text, "gcp"); }), "") << text;
    ASSERT_EQ(file.points.size(), 1U) << text;
    EXPECT_EQ(file.points[0].name, "p") << text;
    EXPECT_LT(ToLocal({-45, 9, 30}, file.points[0].place).norm(), 0.05) << text;
    EXPECT_EQ(file.points[0].marks[0].image, "a 1.jpg") << text;
    EXPECT_EQ(file.points[0].marks[0].pixel, Eigen::Vector2d(10.5, 20)) << text;
  }
}

TEST(ControlFiles, RowsOfOnePlaceAreOnePoint) {
  const ControlFile file = ParseControlFile(
      "9 45 3 1 2 a.jpg\n9.1 45 NaN 1 2 a.jpg\n9 45 3 5 6 b.jpg\n9 45 3 5 6 b.jpg\n", "gcp",
      "EPSG:4326");
  ASSERT_EQ(file.points.size(), 2U);
  EXPECT_EQ(file.points[0].marks.size(), 2U);
  EXPECT_EQ(file.points[1].name, "line-2");
  EXPECT_TRUE(std::isnan(file.points[1].place.height));
}

TEST(ControlFiles, RefuseByLineWhatIsAmbiguous) {
  for (const auto& [text, cause] :
       {std::pair("9 45 3 1 2 a.jpg\n", "gcp: it names no coordinate system"),
        {"EPSG:99999\n9 45 3 1 2 a.jpg\n", "'EPSG:99999' is none that PROJ"},
        {"EPSG:32633\n5000000 500000 3 1 2 a.jpg\n",
         "line 2: 5000000, 500000, 3 is no place in WGS 84 / UTM zone 33N"},
        {"EPSG:4326\n9 45 3 1 2 a.jpg p\n9 45 4 1 2 b.jpg p\n",
         "line 3: p has other coordinates than on line 2"},
        {"EPSG:4326\n9 45 3 1 2 a.jpg p\n9 45 3 7 2 a.jpg p\n",
         "line 3: p has a second mark in a.jpg"},
        {"EPSG:4326\n9 45 3 1 2\n", "line 2: expected at least 6 values"}})
    EXPECT_THAT(ErrorOf([text = text] { ParseControlFile(text, "gcp"); }), HasSubstr(cause));
}

TEST(CoordinateSystems, AChangeOfDatumComesBackToTheMillimetre) {
  const auto grid = OpenCoordinateSystem("EPSG:27700", "");
  const Eigen::Vector3d coordinates(530000, 180000, 900);
  const GeoPoint place = grid->ToEarth(coordinates).value_or(GeoPoint{});
  EXPECT_NEAR(place.latitude, 51.504, 1e-3);
  EXPECT_LT((grid->FromEarth(place).value_or(Eigen::Vector3d::Zero()) - coordinates).norm(), 1e-4);
  EXPECT_EQ(GridAt({-33.5, -70.5}), "EPSG:32719");
}

TEST(GpsTables, TakeAnyGridInItsOwnUnit) {
  // New York's, in US survey feet, has its origin at 74 west and 40 degrees 10 north.
  for (const char* table :
       {"a.jpg 984250 0 100\n", "name,easting,northing,height\na.jpg,984250,0,100\n",
        "name,x (ft),y (ft),z (m)\na.jpg,984250,0,30.48\n",
        "name,x [m],y [m],z [ft]\na.jpg,300000,0,100\n"}) {
    const GpsReading reading = ParseGpsFile(std::string("EPSG:2263\n") + table, "gps").readings[0];
    EXPECT_NEAR(reading.latitude, 40 + 10 / 60.0, 3e-5) << table;
    EXPECT_NEAR(reading.longitude, -74, 3e-5) << table;
    EXPECT_NEAR(reading.height.value_or(0), 30.48, 1e-3) << table;
  }
}

TEST(PicksFiles, HoldEachKindAndRefuseOthers) {
  const Picks picks = ParsePicks(
      "# mine\nDistance 0 0 0 1 2 3 4,5\nfloor 0 0 0 1 0 0\nfloor 0 1 0\norigin 1 2 3\n", "picks");
  EXPECT_EQ(picks.distances.at(0).metres, 4.5);
  EXPECT_EQ(picks.floor.size(), 3U);
  EXPECT_EQ(picks.origin, Eigen::Vector3d(1, 2, 3));
  for (const auto& [text, cause] :
       {std::pair("distance 0 0 0 1 2 3\n", "line 1: 'distance' takes two points and the metres"),
        {"floor 0 0 0\n", "three points"},
        {"up 0 0 1\n", "'up' is not distance"}})
    EXPECT_THAT(ErrorOf([text = text] { ParsePicks(text, "picks"); }), HasSubstr(cause));
}

}  // namespace

}  // namespace ekfsfm
