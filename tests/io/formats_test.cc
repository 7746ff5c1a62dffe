#include <fmt/format.h>

#include "io/calibration/calibration.h"
#include "io/colmap/colmap_reader.h"
#include "io/colmap/colmap_writer.h"
#include "io/geometry/ply.h"
#include "io/images/jpeg_file.h"
#include "io/poses/trajectory_reader.h"
#include "io/poses/trajectory_writer.h"
#include "io/report/report.h"
#include "io/report/thumbnails.h"
#include "tests/support/files.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

TEST(Trajectories, TumAndKittiRoundTrip) {
  Dice dice(1);
  std::vector<PoseEstimate> poses(100);
  for (size_t i = 0; i < poses.size(); ++i)
    poses[i] = {.time = 1305031098.6659 + 0.01 * static_cast<double>(i),
                .cam_from_world = dice.Pose()};
  const Trajectory tum = ParseTrajectory(FormatTum(poses), "tum");
  const Trajectory kitti = ParseTrajectory(FormatKitti(poses), "kitti");
  ASSERT_EQ(tum.size(), poses.size());
  ASSERT_EQ(kitti.size(), poses.size());
  for (size_t i = 0; i < poses.size(); ++i) {
    EXPECT_EQ(tum[i].time, poses[i].time);
    EXPECT_LT(PoseDistance(tum[i].cam_from_world, poses[i].cam_from_world), 1e-12);
    EXPECT_LT(PoseDistance(kitti[i].cam_from_world, poses[i].cam_from_world), 1e-12);
  }
}

TEST(Trajectories, EveryFormGivesTheSamePose) {
  // At (1, 2, 3), looking along the world's x axis.
  const Rigid3 expected = Rigid3::FromCentre(ExpRotation({0, Radians(-90), 0}), {1, 2, 3});
  const Scratch scratch;
  for (const Path& path :
       {scratch.Write("a_par.txt", "1\nx.png 1 0 0 0 1 0 0 0 1 0 0 -1 0 1 0 1 0 0 3 -2 -1\n"),
        scratch
            .Write("strecha/x.png.camera",
                   "1 0 0\n0 1 0\n0 0 1\n0 0 0\n0 0 1\n0 1 0\n-1 0 0\n1 2 3\n640 480\n")
            .parent_path(),
        scratch.Write("kitti.txt", "0 0 1 1 0 1 0 2 -1 0 0 3\n"),
        scratch.Write("tum.txt", "0.5 1 2 3 0 0.70710678 0 0.70710678\n"),
        scratch.Write("reordered.csv",
                      "qw;qx;qy;qz;Timestamp;x;y;z\n0,70710678;0;0,70710678;0;0,5;1;2;3\n"),
        scratch
            .Write("model/images.txt", "# images\n1 0.70710678 0 -0.70710678 0 3 -2 -1 1 x.png\n\n")
            .parent_path()}) {
    EXPECT_LT(PoseDistance(ReadTrajectory(path).at(0).cam_from_world, expected), 1e-7) << path;
  }
}

TEST(Trajectories, RefusesBrokenPoses) {
  const auto error = [](const char* text) { return ErrorOf([&] { ParseTrajectory(text, "t"); }); };
  EXPECT_THAT(error("0 1 2 3 0 0 0 2\n"), HasSubstr("line 1: the quaternion"));
  EXPECT_THAT(error("2 0 0 0 0 1 0 0 0 0 1 0\n"), HasSubstr("not a rotation"));
  EXPECT_THAT(error("1 2 3 4 5\n"), HasSubstr("8 (TUM)"));
}

TEST(Colmap, BinaryAndTextModelsRoundTrip) {
  Dice dice(2);
  Reconstruction written;

  written.frames.resize(3);
  written.models = {{{{{1, 2, 3}, {4, 5, 6}, 0.1, {{0, {7, 8}}, {2, {9, 10}}}}}, 2}};
  const std::vector<std::string> names = {"a b.png", "lost.png", "é.png"};
  for (const int frame : {0, 2}) {
    written.frames[frame].model = 0;
    written.frames[frame].cam_from_world = dice.Pose();
  }
  for (const auto& [format, suffix] :
       {std::pair(ColmapFormat::kBinary, ".bin"), std::pair(ColmapFormat::kText, ".txt")}) {
    for (const Camera& camera :
         {kPinhole, kDistorted, kRational, kFisheye, Camera::Equirectangular(640, 480),
          Camera{.fx = 1, .fy = 2, .k1 = 0.1}}) {
      written.cameras = {{camera, 640, 480, {}}};
      const ColmapFiles files = FormatColmapModel(written, 0, names, format);
      EXPECT_EQ(ParseCalibration(files.cameras, std::string("cameras") + suffix).camera, camera);
      const Trajectory read = ParseColmapImages(files.images, std::string("images") + suffix).poses;
      ASSERT_EQ(read.size(), 2U);
      EXPECT_EQ(read[0].name, "a b.png");
      EXPECT_LT(PoseDistance(read[1].cam_from_world, written.frames[2].cam_from_world), 1e-12);
    }
  }
  EXPECT_THAT(FormatColmapModel(written, 0, names, ColmapFormat::kText).images,
              HasSubstr("\n9.5 10.5 1\n"));
  const std::string bytes = FormatColmapModel(written, 0, names, ColmapFormat::kBinary).images;
  EXPECT_THAT(ErrorOf([&] { ParseColmapImages(bytes.substr(0, bytes.size() - 1), "images.bin"); }),
              HasSubstr("truncated"));
}

std::string QuadPly(std::string_view format, std::string_view body) {
  return fmt::format(
      "ply\nformat {} 1.0\nelement vertex 4\nproperty uchar grey\nproperty short x\nproperty short "
      "y\nproperty short z\n"
      "element face 1\nproperty list uchar uchar vertex_indices\nend_header\n{}",
      format, body);
}

TEST(Ply, ReadsAsciiAndBothByteOrders) {
  std::string little;
  std::string big;
  for (const auto& [x, y] : {std::pair<char, char>(0, 0), {3, 0}, {3, 2}, {0, 2}}) {
    little += {9, x, 0, y, 0, 1, 0};
    big += {9, 0, x, 0, y, 0, 1};
  }
  const std::string face = {4, 0, 1, 2, 3};
  for (const std::string& bytes :
       {QuadPly("ascii", "9 0 0 1\r\n9 3 0 1\r\n9 3 2 1\r\n9 0 2 1\r\n4 0 1 2 3"),
        QuadPly("binary_little_endian", little + face), QuadPly("binary_big_endian", big + face)}) {
    const Mesh mesh = ParseMeshPly(bytes, "quad.ply");
    EXPECT_EQ(mesh.TriangleCount(), 2U);
    EXPECT_EQ(mesh.Bounds().max(), Eigen::Vector3d(3, 2, 1));
  }
  const std::vector<Frustum> frusta(3, Frustum::Of({kPinhole, 640, 480, {}}, {}));
  EXPECT_EQ(ParseMeshPly(FormatCamerasPly(frusta, frusta), "cameras.ply").TriangleCount(), 12U);
}

TEST(Ply, TakesDecimalCommasAndNormalsThatAreNoNumbers) {
  const std::string header =
      "ply\nformat ascii 1.0\nelement vertex 3\nproperty float x\nproperty float y\nproperty "
      "float z\nproperty float nx\nelement face 1\nproperty list int int "
      "vertex_index\nend_header\n";
  const std::string rest = "1,5 0 0 NaN\n\n0 2 0 1\n3 0 1 2";
  EXPECT_EQ(ParseMeshPly(header + "0 0 0 -nan\n" + rest, "m.ply").Bounds().max(),
            Eigen::Vector3d(1.5, 2, 0));
  EXPECT_THROW(ParseMeshPly(header + "nan 0 0 1\n" + rest, "m.ply"), FileError);
  EXPECT_THROW(ParseMeshPly(header + "0 0 0 1\n1 0 0 1\n0 2 0", "m.ply"), FileError);
}

TEST(Report, ThinsAMillionPoints) {
  const std::vector<ScenePoint> points(1'000'000);
  const std::string page = FormatReport({}, {points, {}, {}, {}});
  EXPECT_THAT(page, HasSubstr(R"("total_points":1000000)"));
  // A point takes 15 bytes, which are 20 in base 64.
  EXPECT_NEAR(page.size(), 20 * kMaxReportPoints, 50'000);
}

TEST(Thumbnails, AreFewAndEvenWhetherOrNotTheFramesAreCountedAhead) {
  for (const int frames : {1, 128, 129, 1000, 20'000}) {
    int chosen = 0;
    for (int i = 0; i < frames; ++i) {
      if (!GetsThumbnail(i, frames)) continue;
      ++chosen;
      EXPECT_TRUE(GetsThumbnail(i, 0)) << i << " of " << frames;
    }
    EXPECT_LE(chosen, kMaxThumbnails);
    EXPECT_GT(2 * chosen, std::min(frames, kMaxThumbnails));
  }
}

TEST(Thumbnails, KeepShapeAndColour) {
  const Chroma red{cv::Mat1b(300, 150, 85), cv::Mat1b(300, 150, 255)};
  const cv::Mat3b small = DecodeJpeg(MakeThumbnail(cv::Mat1b(600, 300, 76), red), {});
  EXPECT_EQ(small.size(), cv::Size(80, 160));
  EXPECT_LT(cv::norm(cv::Vec3f(small(80, 40)) - cv::Vec3f(0, 0, 255)), 8);
  EXPECT_EQ(JpegSize(MakeThumbnail(cv::Mat3b(1, 4000, cv::Vec3b()), {}), {}), cv::Size(160, 1));
}

TEST(Ply, NamesWhatIsBrokenInAMesh) {
  const auto error = [](const std::string& bytes) {
    return ErrorOf([&] { ParseMeshPly(bytes, "m.ply"); });
  };
  const std::string vertices = "9 0 0 1\n9 3 0 1\n9 3 2 1\n9 0 2 1\n";
  EXPECT_EQ(error("solid stl\n"), "m.ply: this is not a PLY file");
  EXPECT_EQ(error(QuadPly("ascii", vertices + "3 0 1")),
            "m.ply: the file is truncated, or a number in it is damaged");
  EXPECT_EQ(error(QuadPly("ascii", vertices + "3 0 1 2 3")),
            "m.ply: it holds more than its header states");
  EXPECT_THAT(error("ply\nformat ascii 1.0\nproperty float x\nend_header\n"),
              HasSubstr("no faces"));
  EXPECT_EQ(error(QuadPly("ascii", vertices + "3 0 1 9")),
            "m.ply: a face names vertex 9, but there are only 4");
  EXPECT_EQ(error(QuadPly("ascii", vertices + "3 0 1 1")),
            "m.ply: no face of the mesh has any area");
  EXPECT_THAT(error(FormatPointsPly(std::vector<ScenePoint>(5))),
              HasSubstr("a point cloud is not enough"));
}

}  // namespace
}  // namespace ekfsfm
