#include "io/calibration/calibration.h"

#include "tests/support/files.h"

namespace ekfsfm {
namespace {

constexpr Camera kPlainLens{.fx = 500.5, .fy = 510, .cx = 320, .cy = 240};
constexpr Camera kWideLens{500.5, 510, 320, 240, -0.1, 0.02, 0.003, 0.004, 0};

TEST(Calibration, ReadsEveryFormWithoutDistortion) {
  for (const char* text :
       {"500.5 0 320\n0 510 240\n0 0 1\n", "K = [500.5 0 320; 0 510 240; 0 0 1];",
        "500,5;0;320\n0;510;240\n0;0;1\n", "500.5 0 0\n0 510 0\n321 241 1\n", "500.5,510,320,240",
        "cy,cx,fy,fx\n240,320,510,500.5\n", "fx = 500.5\nfy = 510\ncx = 320\ncy = 240\n",
        "1\na b.png 500.5 0 320 0 510 240 0 0 1 1 0 0 0 1 0 0 0 1 0 0 5\n",
        "P0: 500.5 0 320 0 0 510 240 0 0 0 1 0\nP1: 7 0 3 -386 0 7 1 0 0 0 1 0\n",
        "500.5 0 320 0 0 510 240 0 0 0 1 0\n7 0 3 -386 0 7 1 0 0 0 1 0\n",
        "500.5 0 320\n0 510 240\n0 0 1\n0 0 0\n1 0 0\n0 1 0\n0 0 1\n4 5 6\n640 480\n",
        "# Camera list\n1 PINHOLE 640 480 500.5 510 320.5 240.5\n"}) {
    EXPECT_EQ(ParseCalibration(text, "K.txt").camera, kPlainLens) << text;
  }
}

TEST(Calibration, ReadsOpenCvRosAndColmapWithDistortion) {
  for (const char* text :
       {"%YAML:1.0\n---\nimage_width: 640\nimage_height: 480\ncamera_matrix: !!opencv-matrix\n  "
        "rows: 3\n  cols: 3\n  dt: d\n"
        "  data: [ 5.005e+02, 0., 320., 0.,\n 510., 240., 0., 0., 1. ]\ndistortion_coefficients: "
        "!!opencv-matrix\n  rows: 5\n"
        "  cols: 1\n  dt: d\n  data: [ -0.1, 0.02, 0.003, 0.004, 0. ]\n",
        "<?xml "
        "version=\"1.0\"?>\n<opencv_storage><image_width>640</image_width><image_height>480</"
        "image_height>\n"
        "<K type_id=\"opencv-matrix\"><rows>3</rows><cols>3</cols><dt>d</dt><data>500.5 0 320 0 "
        "510 240 0 0 1</data></K>\n"
        "<D type_id=\"opencv-matrix\"><rows>1</rows><cols>4</cols><dt>d</dt><data>-0.1 0.02 0.003 "
        "0.004</data></D></opencv_storage>",
        "image_width: 640\nimage_height: 480\ncamera_name: left\ncamera_matrix:\n  rows: 3\n  "
        "cols: 3\n  data: [500.5, 0, 320, 0, 510, 240, 0, 0, 1]\n"
        "distortion_model: plumb_bob\ndistortion_coefficients:\n  rows: 1\n  cols: 5\n  data: "
        "[-0.1, 0.02, 0.003, 0.004, 0]\n",
        "height: 480\nwidth: 640\ndistortion_model: \"plumb_bob\"\nD: [-0.1, 0.02, 0.003, 0.004, "
        "0.0]\nK: [500.5, 0, 320, 0, 510, 240, 0, 0, 1]\n",
        "1 OPENCV 640 480 500.5 510 320.5 240.5 -0.1 0.02 0.003 0.004\n"}) {
    const Calibration calibration = ParseCalibration(text, "camera");
    EXPECT_EQ(calibration.camera, kWideLens) << text;
    EXPECT_EQ(calibration.height, 480) << text;
  }
}

TEST(Calibration, RefusesWhatItCannotRepresent) {
  const auto error = [](const char* text) {
    return ErrorOf([&] { ParseCalibration(text, "K.txt"); });
  };
  EXPECT_THAT(error("1 2 3\n4 5 6\n7 8 9\n"), HasSubstr("K.txt: no intrinsics found"));
  EXPECT_THAT(error("500 0 320\n0 -510 240\n0 0 1\n"), HasSubstr("must be positive"));
  EXPECT_THAT(error("1 OPENCV_FISHEYE 640 480 1 1 1 1 0 0 0 0\n"), HasSubstr("not supported"));
  EXPECT_THAT(error("distortion_model: equidistant\nK: [1, 0, 1, 0, 1, 1, 0, 0, 1]\n"),
              HasSubstr("fisheye"));
  EXPECT_THAT(error("1 PINHOLE 640 480 5 5 3 2\n2 PINHOLE 640 480 6 6 3 2\n"),
              HasSubstr("several different cameras"));
  EXPECT_THROW(ParseCameraNumbers("500,510,320"), std::invalid_argument);
  EXPECT_FALSE(ParseCameraNumbers("K.txt"));
}

TEST(Calibration, IsFoundBesideOrAboveTheImagesUnlessAmbiguous) {
  const Scratch scratch;
  const Path images = scratch.Write("set/image_1/0.png", "").parent_path();
  EXPECT_FALSE(FindCalibration(images));
  const Path above = scratch.Write(
      "set/calib.txt", "P0: 7 0 3 0 0 7 1 0 0 0 1 0\nP1: 500.5 0 320 -386 0 510 240 0 0 0 1 0\n");
  EXPECT_EQ(FindCalibration(images), above);
  EXPECT_EQ(ReadCalibration(above, images).camera, kPlainLens);
  scratch.Write("set/K.txt", FormatCameraMatrix({.fx = 9, .fy = 9}));
  EXPECT_THAT(ErrorOf([&] { FindCalibration(images); }), HasSubstr("choose one with --camera"));
}

TEST(Calibration, WarnsOfImagesOfAnotherSize) {
  EXPECT_FALSE(CheckImageSize({kPlainLens}, 640, 480));
  EXPECT_TRUE(CheckImageSize({kPlainLens}, 1280, 960));
  EXPECT_TRUE(CheckImageSize({kPlainLens}, 480, 640));
  EXPECT_TRUE(CheckImageSize({kPlainLens, 650, 480}, 640, 480));
}

}  // namespace
}  // namespace ekfsfm
