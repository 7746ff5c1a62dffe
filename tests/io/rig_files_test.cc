#include <fmt/format.h>
#include <gtest/gtest.h>

#include <opencv2/core.hpp>

#include "io/calibration/rig_file.h"
#include "io/run/open_capture.h"
#include "pose/rotation.h"
#include "tests/support/files.h"
#include "tests/support/scene_on_disk.h"

namespace ekfsfm {
namespace {

using testing::Contains;
using testing::ElementsAre;

// Turned by 0.1 about y, and 0.2 to the right of the first camera.
const Rigid3 kRightFromLeft = Rigid3::FromCentre(ExpRotation({0, 0.1, 0}), {0.2, 0, 0});
constexpr const char* kTurnRows = "0.9950042, 0, 0.0998334, 0, 1, 0, -0.0998334, 0, 0.9950042";
constexpr const char* kRightFromLeftRows =
    "[[0.9950042, 0, 0.0998334, -0.1990008], [0, 1, 0, 0], [-0.0998334, 0, 0.9950042, 0.0199667], "
    "[0, 0, 0, 1]]";
constexpr const char* kLeftFromRightData =
    "[0.9950042, 0, -0.0998334, 0.2, 0, 1, 0, 0, 0.0998334, 0, 0.9950042, 0, 0, 0, 0, 1]";
constexpr const char* kIdentityRows = "[[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]]";
constexpr const char* kColmapPose = "0.9987503 0 0.0499792 0 -0.1990008 0 0.0199667";

double MissOf(const std::string& text, const Path& name, const Rigid3& expected = kRightFromLeft) {
  const RigFile rig = ParseRigFile(text, name);
  if (rig.cameras.size() < 2) return HUGE_VAL;
  return PoseDifference(rig.cameras[1].cam_from_rig * rig.cameras[0].cam_from_rig.Inverse(),
                        expected)
      .norm();
}

std::string OpenCvMatrix(const char* key, int rows, int columns, const std::string& data) {
  return fmt::format("{}: !!opencv-matrix\n  rows: {}\n  cols: {}\n  dt: d\n  data: {}\n", key,
                     rows, columns, data);
}

TEST(RigFile, EveryProgramsGivesTheSameMount) {
  const std::string opencv = "%YAML:1.0\n---\n";
  const std::string shift = OpenCvMatrix("T", 3, 1, "[-0.1990008, 0, 0.0199667]");
  const std::vector<std::pair<std::string, std::string>> files = {
      {"camchain.yaml",
       fmt::format("cam0:\n  rostopic: /a\ncam1:\n  T_cn_cnm1: {}\n", kRightFromLeftRows)},
      {"imucam.yaml", fmt::format("cam0:\n  T_cam_imu: {}\ncam1:\n  T_cam_imu: {}\n", kIdentityRows,
                                  kRightFromLeftRows)},
      {"openvins.yaml", fmt::format("cam0:\n  T_imu_cam: {}\ncam1:\n  T_imu_cam: {}\n",
                                    kIdentityRows, kLeftFromRightData)},
      {"stereo.yml", opencv + OpenCvMatrix("R", 3, 3, fmt::format("[{}]", kTurnRows)) + shift},
      {"rodrigues.yml", opencv + OpenCvMatrix("R", 3, 1, "[0, 0.1, 0]") + shift},
      {"stereo.json",
       fmt::format(R"({{"R": [{}], "T": [[-0.1990008], [0], [0.0199667]]}})", kTurnRows)},
      {"orb3.yaml",
       opencv + "Camera1.fx: 400\n" + OpenCvMatrix("Stereo.T_c1_c2", 4, 4, kLeftFromRightData)},
      {"orb2.yaml",
       opencv + "Camera.fx: 400\nCamera.bf: 80\n" +
           OpenCvMatrix("RIGHT.R", 3, 3,
                        "[0.9950042, 0, -0.0998334, 0, 1, 0, 0.0998334, 0, 0.9950042]")},
      {"rigs.txt",
       fmt::format("# Rigs\n1 3 CAMERA 1 IMU 1 1 1 0 0 0 0 0 0 CAMERA 2 1 {}\n2 1 CAMERA 3\n",
                   kColmapPose)},
      {"rig_config.json", R"([{"cameras": [{"image_prefix": "left/", "ref_sensor": true},
         {"image_prefix": "right/", "cam_from_rig_rotation": [0.9987503, 0, 0.0499792, 0],
          "cam_from_rig_translation": [-0.1990008, 0, 0.0199667]}]}])"}};
  for (const auto& [name, text] : files) {
    EXPECT_LT(MissOf(text, name), 1e-5) << name;
    std::string windows = "\xEF\xBB\xBF";
    for (const char letter : text) windows += letter == '\n' ? "\r\n" : std::string(1, letter);
    EXPECT_LT(MissOf(windows, name), 1e-5) << name;
  }
  const Rigid3 rectified{.translation = {-0.2, 0, 0}};
  EXPECT_LT(MissOf("P0: 400 0 32 0 0 400 24 0 0 0 1 0\nP1: 400 0 32 -80 0 400 24 0 0 0 1 0\n",
                   "calib.txt", rectified),
            1e-9);
  EXPECT_LT(MissOf("calib_time: 09-Jan-2012 13:57:47\nT_00: 1 2 3\nP_rect_00: 400 0 32 0 0 400 24 "
                   "0 0 0 1 0\nP_rect_01: 400 0 32 -80 0 400 24 0 0 0 1 0\n",
                   "calib_cam_to_cam.txt", rectified),
            1e-9);
  EXPECT_LT(MissOf(opencv + "Stereo.b: 0.2\n", "rectified.yaml", rectified), 1e-9);
}

TEST(RigFile, OneWithoutMountsHasNoneAndADamagedOneIsRefused) {
  EXPECT_TRUE(ParseRigFile("400 0 32\n0 400 24\n0 0 1\n", "K.txt").cameras.empty());
  EXPECT_THAT(ErrorOf([] {
                ParseRigFile("cam1:\n  T_cn_cnm1: [2, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0]\n",
                             "a.yaml");
              }),
              HasSubstr("a.yaml: cam1.T_cn_cnm1: the matrix is not"));
  EXPECT_THAT(ErrorOf([] { ParseRigFile("1 2 CAMERA 1 CAMERA 2 0\n", "rigs.txt"); }),
              HasSubstr("sensor 2 has no mount"));
  EXPECT_THAT(ErrorOf([] { ParseRigFile(std::string("\1\0\0\0\0\0\0\0\1", 9), "rigs.bin"); }),
              HasSubstr("truncated"));
}

struct RigRoot : Scratch {
  void Add(const std::string& folder, std::initializer_list<const char*> names) const {
    for (const char* name : names)
      Write(folder + '/' + name + ".jpg", EncodeJpeg(cv::Mat1b(48, 64, 100)));
  }

  // Each instant's names, and each further camera's lag in milliseconds unless that is zero.
  [[nodiscard]] std::vector<std::string> Instants(const Capture::Options& options = {}) {
    const Capture capture(*this / "", options);
    OpenCapture& open = OpenCapture::Of(capture);
    warnings = open.frames->Description().warnings;
    camera = open.camera;
    std::vector<std::string> instants;
    while (const std::optional<SourceFrame> frame = open.frames->Next()) {
      std::string& text = instants.emplace_back(frame->name);
      for (const SourceFrame& other : frame->others)
        text +=
            ' ' + other.name +
            (other.time == frame->time ? ""
                                       : fmt::format("{:+.0f}", 1e3 * (other.time - frame->time)));
    }
    return instants;
  }

  std::vector<std::string> warnings;
  CameraChoice camera;
};

TEST(RigFolder, PairsByNameOrNumberAndAllowsForDroppedFrames) {
  RigRoot root;
  root.Add("left", {"left_1", "left_2", "left_3"});
  root.Add("right", {"right_1", "right_3", "right_4"});
  root.Add("left_masks", {"left_1"});
  EXPECT_THAT(root.Instants(), ElementsAre("left/left_1.jpg right/right_1.jpg", "left/left_2.jpg",
                                           "left/left_3.jpg right/right_3.jpg"));
  EXPECT_THAT(root.warnings, ElementsAre(HasSubstr("left_2.jpg: right has no frame"),
                                         HasSubstr("1 frames were left out")));
  EXPECT_THAT(root.Instants({.first = "left_3"}), ElementsAre("left/left_3.jpg right/right_3.jpg"));
  EXPECT_THAT(root.Instants({.rig = std::nullopt}),
              ElementsAre("left_1.jpg", "left_2.jpg", "left_3.jpg"));
  root.Add("rgb", {"a", "b", "c"});
  EXPECT_THAT(root.Instants(), ElementsAre("a.jpg", "b.jpg", "c.jpg"));
}

TEST(RigFolder, PairsByTimeAndLeavesOutACameraThatIsNotExposedWithTheFirst) {
  RigRoot root;
  root.Add("cam0", {"10.0", "10.1", "10.2"});
  root.Add("cam1", {"9.995", "10.1001", "10.21"});
  root.Add("cam2", {"10.04", "10.14", "10.24"});
  EXPECT_THAT(root.Instants(),
              ElementsAre("cam0/10.0.jpg cam1/9.995.jpg-5", "cam0/10.1.jpg cam1/10.1001.jpg",
                          "cam0/10.2.jpg cam1/10.21.jpg+10"));
  EXPECT_THAT(root.warnings,
              Contains(HasSubstr("cam2: left out, since none of its frames is within 25 ms")));
}

TEST(RigFolder, EachCameraGetsItsOwnLensAndMountFromOneFile) {
  RigRoot root;
  for (const char* folder : {"cam1", "cam2"}) root.Add(folder, {"0", "1", "2"});
  const auto file = [&](double baseline) {
    return root.Write(
        "stereo.json",
        fmt::format(
            R"({{"M1": [50, 0, 32, 0, 50, 24, 0, 0, 1], "M2": [60, 0, 32, 0, 60, 24, 0, 0, 1], "R": [0, 0, 0], "T": [{}, 0, 0]}})",
            -baseline));
  };
  for (const Capture::Options& options :
       {Capture::Options{.rig = file(0.2)}, Capture::Options{.calibration = file(0.2)}}) {
    EXPECT_EQ(root.Instants(options).size(), 3);
    EXPECT_EQ(root.camera.camera.fx, 50);
    const auto& [second, is_guess] = root.camera.rig.at(0);
    EXPECT_EQ(second.camera.fx, 60);
    EXPECT_EQ(second.cam_from_first.value_or(Rigid3{}).Centre().x(), 0.2);
    EXPECT_FALSE(is_guess);
  }
  EXPECT_THAT(
      ErrorOf([&] { Capture(root / "", {.rig = file(120)}); }),
      HasSubstr("stereo.json: it puts cam2 120 from the first camera, which cannot be metres"));
  EXPECT_THAT(ErrorOf([&] { Capture(root / "cam1", {.rig = file(0.2)}); }),
              HasSubstr("a rig needs a root"));
  EXPECT_THAT(ErrorOf([&] { Capture(root / "", {.rig = root.Write("lens.txt", "50 50 32 24")}); }),
              HasSubstr("lens.txt: no mounts found"));
  root.Add("cam3", {"0", "1", "2"});
  EXPECT_THAT(ErrorOf([&] { Capture(root / "", {.rig = file(0.2)}); }),
              HasSubstr("the mounts of 2 cameras, but the rig has 3"));
}

}  // namespace
}  // namespace ekfsfm
