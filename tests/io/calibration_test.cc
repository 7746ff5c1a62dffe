#include "io/calibration/calibration.h"

#include <fmt/format.h>

#include "io/base/binary.h"
#include "io/calibration/image_size.h"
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

constexpr const char* kEuroc = R"(# General sensor definitions.
sensor_type: camera
comment: VI-Sensor cam0 (MT9M034)
T_BS:
  cols: 4
  rows: 4
  data: [1, 0, 0, 0, 0, 1, 0, 0,
         0, 0, 1, 0, 0, 0, 0, 1]
rate_hz: 20
resolution: [640, 480]
camera_model: pinhole
intrinsics: [500.5, 510, 320, 240] #fu, fv, cu, cv
distortion_model: radial-tangential
distortion_coefficients: [-0.1, 0.02, 0.003, 4e-03]
)";

constexpr const char* kKalibr = R"(cam0:
  T_cam_imu:
  - [1, 0, 0, 0]
  - [0, 1, 0, 0]
  camera_model: pinhole
  distortion_coeffs: [-0.1, 0.02, 0.003, 0.004]
  distortion_model: radtan
  intrinsics: [500.5, 510, 320, 240]
  resolution: [640, 480]
  rostopic: /cam0/image_raw
)";

// With each key after `prefix`.
std::string NamedValues(const std::string& prefix, const char* mark = ": ") {
  std::string text;
  for (const auto& [key, value] : {std::pair("fx", 500.5),
                                   {"fy", 510},
                                   {"cx", 320},
                                   {"cy", 240},
                                   {"k1", -0.1},
                                   {"k2", 0.02},
                                   {"p1", 0.003},
                                   {"p2", 0.004}})
    text += fmt::format("{}{}{}{}\n", prefix, key, mark, value);
  return text;
}

std::vector<std::string> OtherProgramsFiles() {
  const std::string slam =
      "Camera.fps: 30\nCamera.width: 640\nCamera.height: 480\nCamera.RGB: 1\n"
      "ORBextractor.nFeatures: 1000\nViewer.ViewpointF: 500\n";
  return {
      kEuroc,
      kKalibr,
      "%YAML:1.0\n" + NamedValues("Camera.") + slam,
      "%YAML:1.0\nFile.version: \"1.0\"\nCamera.type: \"PinHole\"\n" +
          NamedValues("Camera1.", ":") + slam,
      "Camera:\n\tname: \"x\"\n\tmodel: perspective\n" + NamedValues("\t") +
          "\tfps: 30\n\tcols: 640\n\trows: 480\n",
      NamedValues("", " = ") + "image size = 640x480\n",
      "RadTan 500.5 510 320 240 -0.1 0.02 0.003 0.004\n640 480\ncrop\n320 240\n",
      "500.5 510 320 240 -0.1 0.02 0.003 0.004\n640 480\nnone\n640 480\n",
      R"({"camera_model": "OPENCV", "w": 640.0, "h": 480.0, "fl_x": 500.5, "fl_y": 510, "cx": 320.5,
          "cy": 240.5, "k1": -0.1, "k2": 0.02, "p1": 0.003, "p2": 0.004, "k4": 0, "is_fisheye": false,
          "camera_angle_x": 1.1, "aabb_scale": 4, "frames": [{"file_path": "a", "sharpness": 3}]})",
      R"({"w": 640, "h": 480, "k1": -0.1, "k2": 0.02, "p1": 0.003, "p2": 0.004,
          "frames": [{"fl_x": 500.5, "fl_y": 510, "cx": 320.5, "cy": 240.5}]})",
      R"({'mtx': [[500.5, 0, 320], [0, 510, 240], [0, 0, 1]], 'size': [640, 480],
          'dist': [[-0.1, 0.02, 0.003, 0.004, 0]],})",
      R"(RMS: 0.312
camera matrix:
 [[500.5   0.  320. ]
 [  0.  510.  240. ]
 [  0.    0.    1. ]]
distortion coefficients:  [[-0.1   0.02  0.003
  0.004  0.   ]]
image size: (640, 480))",
      R"(Intrinsic matrix (K) = array([[500.5, 0., 320.],
 [0., 510., 240.],
 [0., 0., 1.]], dtype=float32)
dist = array([-0.1,0.02,0.003,0.004,0.])
width 640 height 480)",
      "500.5 0 320\n0 510 240\n0 0 1\n-0.1 0.02 0.003 0.004\n640 480\n",
      "640 480\n500.5 0 320 0\n0 510 240 0\n0 0 1 0\n0 0 0 1\n-0.1 0.02 0.003 0.004 0\n",
      "500.5 510 320 240 -0.1 0.02 0.003 0.004 640 480\n",
      "width,height,fx,fy,cx,cy,k1,k2,p1,p2\n640,480,500.5,510,320,240,-0.1,0.02,0.003,0.004\n"};
}

TEST(Calibration, ReadsOtherProgramsFilesHoweverTheyWereSaved) {
  for (const std::string& text : OtherProgramsFiles()) {
    std::string windows = "\uFEFF";
    std::string wide = "\xFF\xFE";
    std::string upper;
    for (const char letter : text) {
      windows += letter == '\n' ? std::string("\r\n") : std::string(1, letter);
      wide += {letter, '\0'};
      upper += static_cast<char>(std::toupper(letter));
    }
    for (const std::string& bytes : {text, windows, wide, upper}) {
      Calibration calibration;
      ASSERT_EQ(ErrorOf([&] { calibration = ParseCalibration(bytes, "camera"); }), "") << bytes;
      EXPECT_EQ(calibration.camera, kWideLens) << bytes;
      EXPECT_EQ(calibration.width, 640) << bytes;
      EXPECT_EQ(calibration.height, 480) << bytes;
      EXPECT_THAT(calibration.warnings, testing::IsEmpty()) << bytes;
    }
  }
}

TEST(Calibration, ReadsFisheyesInEveryProgramsForm) {
  constexpr Camera kExpected{.fx = 190,
                             .fy = 191,
                             .cx = 254,
                             .cy = 256,
                             .k1 = 0.1,
                             .k2 = 0.2,
                             .k3 = 0.7,
                             .k4 = -0.4,
                             .lens = Lens::kFisheye};
  const std::string named =
      "fx: 190\nfy: 191\ncx: 254\ncy: 256\nk1: 0.1\nk2: 0.2\nk3: 0.7\nk4: -0.4\n";
  const std::string matrices = "K: [190, 0, 254, 0, 191, 256, 0, 0, 1]\nD: [0.1, 0.2, 0.7, -0.4]\n";
  for (const std::string& text : std::vector<std::string>{
           "model: fisheye\n" + named, "type: KannalaBrandt8\n" + named,
           "fisheye_model: 1\n" + matrices,
           "camera_model: pinhole\ndistortion_model: equidistant\n" + matrices,
           "EquiDistant 190 191 254 256 0.1 0.2 0.7 -0.4\n512 512\ncrop\n512 512\n",
           "1 OPENCV_FISHEYE 512 512 190 191 254.5 256.5 0.1 0.2 0.7 -0.4\n",
           R"({"is_fisheye": true, "fl_x": 190, "fl_y": 191, "cx": 254.5, "cy": 256.5, "p1": 0,
         "k1": 0.1, "k2": 0.2, "k3": 0.7, "k4": -0.4})"})
    EXPECT_EQ(ParseCalibration(text, "camera").camera, kExpected) << text;
  // These do not say what they are.
  for (const std::string& text :
       {named, matrices, std::string("190 191 254 256 0.1 0.2 0.7 -0.4")}) {
    EXPECT_EQ(ParseCalibration(text, "camera", {.lens = Lens::kFisheye}).camera, kExpected) << text;
    EXPECT_THROW(ParseCalibration(text, "camera"), FileError) << text;
  }
  EXPECT_EQ(ParseCameraNumbers("190,191,254,256,0.1,0.2,0.7,-0.4", Lens::kFisheye), kExpected);
}

TEST(Calibration, ReadsRationalDistortionAndSpheres) {
  constexpr Camera kExpected{500.5, 510, 320, 240, -0.1, 0.02, 0.003, 0.004, 3, 4, 5, 6};
  for (const std::string& text : {NamedValues("") + "k3: 3\nk4: 4\nk5: 5\nk6: 6\n",
                                  std::string("K: [500.5, 0, 320, 0, 510, 240, 0, 0, 1]\nD: [-0.1, "
                                              "0.02, 0.003, 0.004, 3, 4, 5, 6, 0, 0, 0, 0]\n")})
    EXPECT_EQ(ParseCalibration(text, "camera").camera, kExpected) << text;
  EXPECT_EQ(ParseCameraNumbers("500.5,510,320,240,-0.1,0.02,0.003,0.004,3,4,5,6"), kExpected);
  const Camera sphere = Camera::Equirectangular(1920, 960);
  for (const char* text : {"camera_model: equirectangular\nresolution: [1920, 960]\n",
                           "Camera:\n  model: equirectangular\n  cols: 1920\n  rows: 960\n",
                           "1 EQUIRECTANGULAR 1920 960 1920 960\n"})
    EXPECT_EQ(ParseCalibration(text, "camera").camera, sphere) << text;
  EXPECT_EQ(ParseCameraNumbers("1920,960", Lens::kEquirectangular), sphere);
}

TEST(Calibration, KnowsEachProgramsPixelCentres) {
  for (const char* text :
       {R"({"width": 640, "height": 480, "intrinsic_matrix": [500.5,0,0,0,510,0,320,240,1]})",
        R"({"IntrinsicMatrix": [[500.5,0,0],[0,510,0],[321,241,1]]})",
        "Pinhole 0.5 0.53125 0.320179820179820 0.250520833333333 0\n1001 960\ncrop\n640 480\n"}) {
    const Camera camera = ParseCalibration(text, "camera").camera;
    EXPECT_LT(std::hypot(camera.fx - 500.5, camera.fy - 510) +
                  std::hypot(camera.cx - 320, camera.cy - 240),
              1e-9)
        << text;
  }
  const Camera blender =
      ParseCalibration(R"({"camera_angle_x": 1.5707963267948966})", "t.json", {"", 800, 600})
          .camera;
  EXPECT_NEAR(blender.fy, 400, 1e-9);
  EXPECT_EQ(blender.cy, 299.5);
}

TEST(Calibration, NamesWhatItDoesNotUnderstand) {
  const std::string matrix = "500.5 0 320\n0 510 240\n0 0 1\n";
  for (const auto& [text, cause] : std::vector<std::pair<std::string, std::string>>{
           {matrix + "30\n", "(30): not understood"},
           {matrix + "30 0 0 0\n", "(30 0 0 0): not understood"},
           {"500 9 320\n0 500 240\n0 0 1\n", "a skew of 9"},
           {"Camera:\n  model: omni\n" + NamedValues("  "), "Camera.model 'omni'"},
           {"Camera.type: KannalaBrandt8\n" + NamedValues("Camera1."), "p1 = 0.003 in a fisheye"},
           {NamedValues("") + "k4: 0.5\n", "k4 = 0.5"},
           {NamedValues("", " = ") + "fx = 7\n", "fx disagrees"},
           {"fx: 4.2 mm\nfy: 4.2 mm\ncx: 320\ncy: 240\n", "'mm' is not"},
           {"fx: 500\nfy: 500\ncx: 320\n", "no cy"},
           {"%YAML:1.0\nfx: [500\nfy: 500\n", "not valid YAML"},
           {"<a><K>1</a>", "line 1: not valid XML"},
           {std::string(99, '{'), "not valid JSON"},
           {"0.53 0.66 0.49 0.50 0.89\n1280 1024\ncrop\n640 480\n", "'FOV' with 0.89"},
           {"1 MAGIC 640 480 1 2 3\n", "'MAGIC' is not known"}}) {
    EXPECT_THAT(ErrorOf([&, bytes = text] { ParseCalibration(bytes, "camera"); }), HasSubstr(cause))
        << text;
  }
  EXPECT_THAT(
      ParseCalibration(NamedValues("Camera.") + "Camera.warp: 3\nCamera.k3:\n", "c.yaml").warnings,
      testing::ElementsAre(HasSubstr("Camera.warp, Camera.k3")));
  EXPECT_THAT(ParseCalibration(NamedValues("") + "model: Pixel 7\n", "c.yaml").warnings,
              testing::ElementsAre(HasSubstr("model 'Pixel 7'")));
}

TEST(Calibration, ARigsCameraIsToldByTheImagesFolder) {
  const std::string rig = std::string(kKalibr) + "cam1:\n  intrinsics: [7, 8, 9, 10]\n";
  EXPECT_EQ(ParseCalibration(rig, "rig.yaml", {"mav0/cam1/data"}).camera.fx, 7);
  EXPECT_THAT(ParseCalibration(rig, "rig.yaml", {"mav0/cam0/data"}).warnings, testing::IsEmpty());
  const Calibration first = ParseCalibration(rig, "rig.yaml", {"images"});
  EXPECT_EQ(first.camera, kWideLens);
  EXPECT_THAT(first.warnings, testing::ElementsAre(HasSubstr("2 cameras")));
  const char* stereo =
      "M1: [1, 0, 3, 0, 2, 4, 0, 0, 1]\nD1: [0.1, 0]\nM2: [5, 0, 7, 0, 6, 8, 0, 0, 1]\nD2: [0.2, "
      "0]\n";
  EXPECT_EQ(ParseCalibration(stereo, "s.yml", {"right"}).camera, (Camera{5, 6, 7, 8, 0.2}));
}

TEST(Calibration, OfAColmapModelsCamerasThoseOfTheImagesCount) {
  const Scratch scratch;
  scratch.Write("cameras.txt",
                "1 SIMPLE_PINHOLE 640 480 500 320 240\n2 SIMPLE_PINHOLE 640 480 502 320 240\n"
                "3 SIMPLE_PINHOLE 640 480 501 320 240\n4 FISHEYE 640 480 200 200 320 240\n");
  scratch.Write("images.txt",
                "1 1 0 0 0 0 0 0 1 a.jpg\n\n2 1 0 0 0 0 0 0 2 b.jpg\n\n3 1 0 0 0 0 0 0 3 c.jpg\n\n"
                "4 1 0 0 0 0 0 0 4 wide.jpg\n\n");
  const Calibration median =
      ReadCalibration(scratch / "", {"", 640, 480, {"a.jpg", "b.jpg", "c.png"}});
  EXPECT_EQ(median.camera.fx, 501);
  ASSERT_EQ(median.of_shots.size(), 3U);
  EXPECT_EQ(median.of_shots.at(0).camera.fx, 500);
  EXPECT_EQ(median.of_shots.at(1).camera.fx, 502);
  EXPECT_EQ(ReadCalibration(scratch / "", {"", 640, 480, {"b.jpg"}}).camera.fx, 502);
}

TEST(Calibration, KnowsEveryModelOfColmapByItsId) {
  const std::vector<std::pair<size_t, const char*>> models = {{3, ""},
                                                              {4, ""},
                                                              {4, ""},
                                                              {5, ""},
                                                              {8, ""},
                                                              {8, ""},
                                                              {12, ""},
                                                              {5, "FOV"},
                                                              {4, ""},
                                                              {5, ""},
                                                              {12, "THIN_PRISM_FISHEYE"},
                                                              {16, "RAD_TAN_THIN_PRISM_FISHEYE"},
                                                              {4, "SIMPLE_DIVISION"},
                                                              {5, "DIVISION"},
                                                              {3, ""},
                                                              {4, ""},
                                                              {6, "EUCM"},
                                                              {2, ""},
                                                              {0, "18 is not known"}};
  for (std::uint32_t id = 0; id < models.size(); ++id) {
    std::string bytes;
    AppendBytes(bytes, std::uint64_t{1}, std::uint32_t{1}, id, std::uint64_t{640},
                std::uint64_t{480});
    for (size_t i = 0; i < models[id].first; ++i) AppendBytes(bytes, 0.1);
    const std::string error = ErrorOf([&] { ParseCalibration(bytes, "cameras.bin"); });
    EXPECT_EQ(error.empty(), *models[id].second == '\0') << error;
    EXPECT_THAT(error, HasSubstr(models[id].second));
  }
}

TEST(Calibration, RefusesWhatItCannotRepresent) {
  const auto error = [](const char* text) {
    return ErrorOf([&] { ParseCalibration(text, "K.txt"); });
  };
  EXPECT_THAT(error("1 2 3\n4 5 6\n7 8 9\n"), HasSubstr("K.txt: no intrinsics found"));
  EXPECT_THAT(error("500 0 320\n0 -510 240\n0 0 1\n"), HasSubstr("must be positive"));
  EXPECT_THAT(error("1 EUCM 640 480 1 1 1 1 0.6 1\n"), HasSubstr("not supported"));
  EXPECT_THAT(error("distortion_model: fov\nK: [1, 0, 1, 0, 1, 1, 0, 0, 1]\n"),
              HasSubstr("'fov' is not supported"));
  EXPECT_THAT(error("1 PINHOLE 640 480 5 5 3 2\n2 PINHOLE 640 480 6 6 3 2\n"),
              HasSubstr("several different cameras"));
  EXPECT_THROW(ParseCameraNumbers("500,510,320"), std::invalid_argument);
  EXPECT_FALSE(ParseCameraNumbers("K.txt"));
}

TEST(Calibration, IsFoundBesideOrAboveTheImagesUnlessAmbiguous) {
  const Scratch scratch;
  const Path images = scratch.Write("set/image_1/0.png", "").parent_path();
  EXPECT_FALSE(FindCalibration({images}));
  const Path above = scratch.Write(
      "set/calib.txt", "P0: 7 0 3 0 0 7 1 0 0 0 1 0\nP1: 500.5 0 320 -386 0 510 240 0 0 0 1 0\n");
  EXPECT_EQ(FindCalibration({images}), above);
  EXPECT_EQ(ReadCalibration(above, {images}).camera, kPlainLens);
  scratch.Write("set/K.txt", FormatCameraMatrix({.fx = 9, .fy = 9}));
  EXPECT_THAT(ErrorOf([&] { FindCalibration({images}); }), HasSubstr("choose one with --camera"));
}

TEST(Calibration, WarnsOfImagesOfAnotherSize) {
  const auto fitted = [](Calibration calibration, int width, int height) {
    FitToImageSize(calibration, width, height, "K.txt");
    return calibration;
  };
  EXPECT_THAT(fitted({kPlainLens}, 640, 480).warnings, testing::IsEmpty());
  EXPECT_THAT(fitted({kPlainLens}, 1280, 960).warnings,
              testing::ElementsAre(HasSubstr("far from the middle")));
  EXPECT_EQ(fitted({kPlainLens, 650, 480}, 640, 480).camera, kPlainLens);
  EXPECT_EQ(fitted({kPlainLens, 1280, 960}, 640, 480).camera, kPlainLens);
  EXPECT_EQ(fitted({kPlainLens, 640, 480}, 1280, 960).camera, (Camera{1001, 1020, 640.5, 480.5}));
  EXPECT_THAT(ErrorOf([&] {
                fitted({kPlainLens, 640, 480}, 480, 640);
              }),
              HasSubstr("another shape"));
  EXPECT_THAT(ErrorOf([&] {
                fitted({{500, 500, 2, -3}}, 640, 480);
              }),
              HasSubstr("not from its centre"));
}

TEST(Calibration, CountsPixelsAsMatlabAndMetashapeDo) {
  for (
      const char* text : {
          R"({"K": [[500.5, 0, 321], [0, 510, 241], [0, 0, 1]], "ImageSize": [480, 640], "PrincipalPoint": [321, 241],
               "RadialDistortion": [-0.1, 0.02], "TangentialDistortion": [0.003, 0.004]})",
          R"({"IntrinsicMatrix": [[500.5, 0, 0], [0, 510, 0], [321, 241, 1]], "ImageSize": [480, 640],
               "RadialDistortion": [-0.1, 0.02], "TangentialDistortion": [0.003, 0.004]})",
          "cameraIntrinsics with properties:\n\n   FocalLength: [500.5 510]\nPrincipalPoint: [321 "
          "241]\n  ImageSize: [480 640]\n"
          " RadialDistortion: [-0.1 0.02]\nTangentialDistortion: [0.003 0.004]\n  Skew: 0\n  K: "
          "[3x3 double]\n",
          "<calibration><projection>frame</projection><width>640</width><height>480</"
          "height><f>510</f><b1>-9.5</b1>"
          "<cx>0.5</cx><cy>0.5</cy><k1>-0.1</k1><k2>0.02</k2><p1>0.004</p1><p2>0.003</p2></"
          "calibration>",
          R"(<document><chunk><sensors><sensor id="0"><calibration type="frame" class="initial"><resolution width="640" height="480"/>
              <f>400</f></calibration><calibration type="frame" class="adjusted"><resolution width="640" height="480"/><f>510</f>
              <b1>-9.5</b1><cx>0.5</cx><cy>0.5</cy><k1>-0.1</k1><k2>0.02</k2><p1>0.004</p1><p2>0.003</p2></calibration></sensor></sensors>
              <cameras><camera sensor_id="0" label="a"/></cameras></chunk></document>)"}) {
    Calibration read;
    ASSERT_EQ(ErrorOf([&] { read = ParseCalibration(text, "camera"); }), "") << text;
    EXPECT_EQ(read.camera, kWideLens) << text;
    EXPECT_EQ(read.width, 640) << text;
  }
}

TEST(Calibration, GivesEachImageOfATransformsJsonItsOwnCamera) {
  const Calibration read = ParseCalibration(
      R"({"w": 640, "h": 480, "frames": [{"file_path": "images/b.jpg", "fl_x": 900}, {"file_path": "images/a.jpg", "fl_x": 500}]})",
      "transforms.json", {"", 640, 480, {"a.jpg", "new.jpg", "b.jpg"}});
  ASSERT_EQ(read.of_shots.size(), 2U);
  EXPECT_EQ(read.of_shots.at(0).camera.fx, 500);
  EXPECT_EQ(read.of_shots.at(2).camera.fx, 900);
}

}  // namespace
}  // namespace ekfsfm
