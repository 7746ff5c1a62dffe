#include <fmt/format.h>
#include <fmt/ranges.h>

#include "io/base/binary.h"
#include "io/evaluation/pose_errors.h"
#include "io/poses/trajectory_reader.h"
#include "tests/support/files.h"
#include "tests/support/geometry.h"

namespace ekfsfm {
namespace {

// At (1, 2, 3), looking along the world's x axis.
Rigid3 SidewaysPose() { return Rigid3::FromCentre(ExpRotation({0, Radians(-90), 0}), {1, 2, 3}); }

template <typename Number>
std::string NumpyFile(const std::string& shape, const std::vector<Number>& values) {
  const std::string header = fmt::format(
      "{{'descr': '<f{}', 'fortran_order': False, 'shape': {}, }}  \n", sizeof(Number), shape);
  std::string bytes("\x93NUMPY\1\0", 8);
  AppendBytes(bytes, static_cast<std::uint16_t>(header.size()));
  bytes += header;
  for (const Number value : values) AppendBytes(bytes, value);
  return bytes;
}

TEST(Poses, EveryMatrixFormGivesTheSamePose) {
  const Scratch scratch;
  const std::string matrix = "0 0 1 1\n0 1 0 2\n-1 0 0 3\n0 0 0 1\n";
  scratch.Write("pose/2.txt", "-inf -inf -inf -inf\n");
  for (const Path& path :
       {scratch.Write("16.txt", "0 0 1 1 0 1 0 2 -1 0 0 3 0 0 0 1\n"),
        scratch.Write("transposed.csv", "0,0,-1,0,0,1,0,0,1,0,0,0,1,2,3,1\r\n"),
        scratch.Write("timed.txt", "0.5 0 0 1 1 0 1 0 2 -1 0 0 3 0 0 0 1\n"),
        scratch.Write("stacked.log", fmt::format("0 0 1\n{0}1 1 2\n{0}", matrix)),
        scratch.Write("pose/10.txt", matrix).parent_path(),
        scratch.Write("scenes/frame-000000.pose.txt", matrix).parent_path(),
        scratch.Write("transforms.json",
                      R"({"frames": [{"file_path": "./train/r_0", "transform_matrix":
                      [[0, 0, -1, 1], [0, -1, 0, 2], [-1, 0, 0, 3], [0, 0, 0, 1]]}]})"),
        scratch.Write("poses_bounds.npy",
                      NumpyFile<double>(
                          "(1, 17)", {0, 0, -1, 1, 480, 1, 0, 0, 2, 640, 0, -1, 0, 3, 500, 1, 9})),
        scratch.Write("matrices.npy",
                      NumpyFile<float>("(1, 3, 4)", {0, 0, 1, 1, 0, 1, 0, 2, -1, 0, 0, 3}))}) {
    Trajectory poses;
    ASSERT_EQ(ErrorOf([&] { poses = ReadTrajectory(path); }), "");
    for (const StampedPose& pose : poses)
      EXPECT_LT(PoseDistance(pose.cam_from_world, SidewaysPose()), 1e-7) << path;
  }
  EXPECT_EQ(ReadTrajectory(scratch / "stacked.log").size(), 2U);
  EXPECT_THAT(ErrorOf([] { ParseTrajectory(NumpyFile<float>("(2, 5)", {}), "p.npy"); }),
              HasSubstr("found 2 x 5"));
  EXPECT_THAT(ErrorOf([] { ParseTrajectory(NumpyFile<float>("(2, 17)", {}), "p.npy"); }),
              HasSubstr("truncated"));
}

TEST(Poses, AHeadersOrderAndUnitAreObeyed) {
  const Rigid3 expected = Rigid3{Eigen::Quaterniond(0.8, 0.6, 0, 0), {1, 2, 3}}.Inverse();
  for (const char* text :
       {"time,position.x,position.y,position.z,orientation.w,orientation.x,orientation.y,"
        "orientation.z\n1.5,1,2,3,0.8,0.6,0,0\n",
        "# T X Y Z W X Y Z\n1.5 1 2 3 0.8 0.6 0 0\n",
        "time,x,y,z,qw,qx,qy,qz\nms,m,m,m,-,-,-,-\n1500,1,2,3,0.8,0.6,0,0\n",
        "t px py pz real qx qy qz\n1.5 1 2 3 0.8 0.6 0 0\n",
        "t x y z x y z w\n1.5 1 2 3 0.6 0 0 0.8\n",
        "q0;q1;q2;q3;vx;vy;vz;px;py;pz;time (ms)\n0,8;0,6;0;0;9;9;9;1;2;3;1500\n",
        "%time,field.header.seq,field.header.stamp,field.p.x,field.p.y,field.p.z,field.q.x,field.q."
        "y,field.q.z,field.q.w\n9,7,1.5,1,2,3,0.6,0,0,0.8\n",
        "sec,nanosec,x,y,z,qx,qy,qz,qw\n1,500000000,1,2,3,0.6,0,0,0.8\n",
        "#timestamp [ns],p_RS_R_x [m],p_RS_R_y [m],p_RS_R_z [m],q_RS_w [],q_RS_x [],q_RS_y "
        "[],q_RS_z []\n1500000000,1,2,3,0.8,0.6,0,0\n",
        "1.5,1,2,3,0.8,0.6,0,0,9,9,9,9,9,9,9,9,9\n"}) {
    Trajectory poses;
    ASSERT_EQ(ErrorOf([&] { poses = ParseTrajectory(text, "poses.csv"); }), "") << text;
    EXPECT_LT(PoseDistance(poses.at(0).cam_from_world, expected), 1e-12) << text;
    EXPECT_EQ(poses[0].time, 1.5) << text;
  }
}

TEST(Poses, TruthOfAnotherSensorIsCarriedToTheCamera) {
  Dice dice(3);
  const Scratch scratch;
  const auto numbers = [](const Rigid3& pose) {
    Eigen::Matrix<double, 3, 4, Eigen::RowMajor> m;
    m << pose.rotation.toRotationMatrix(), pose.translation;
    return fmt::format("[{}, 0, 0, 0, 1]", fmt::join(m.data(), m.data() + 12, ", "));
  };
  const auto write_truth = [&](const std::string& name, const Rigid3& pose) {
    const auto& [q, t] = pose;
    return scratch.Write(name, fmt::format("1403715285262142976,{},{},{},{},{},{},{}\n", t.x(),
                                           t.y(), t.z(), q.w(), q.x(), q.y(), q.z()));
  };
  const Rigid3 world_from_body = dice.Pose();
  const std::array body_from = {dice.Pose(), dice.Pose(), dice.Pose()};
  const Path vicon = write_truth("euroc/mav0/vicon0/data.csv", world_from_body * body_from[2]);
  EXPECT_THAT(ReadPoses(vicon).warnings, testing::ElementsAre(HasSubstr("no sensor.yaml")));
  for (const auto& [sensor, i] : {std::pair("cam0", 0), {"cam1", 1}, {"vicon0", 2}})
    scratch.Write(fmt::format("euroc/mav0/{}/sensor.yaml", sensor),
                  "T_BS:\n  rows: 4\n  data: " + numbers(body_from[i]));
  scratch.Write("euroc/mav0/cam1/data.csv", "");
  write_truth("vi/mav0/mocap0/data.csv", world_from_body);
  scratch.Write("vi/dso/camchain.yaml", "cam0:\n  T_cam_imu: " + numbers(body_from[0].Inverse()));

  const auto error = [&](const PoseFile& read, int camera) {
    return PoseDistance(read.poses.at(0).cam_from_world,
                        (world_from_body * body_from[camera]).Inverse());
  };
  EXPECT_LT(error(ReadPoses(scratch / "euroc"), 0), 1e-9);
  EXPECT_LT(error(ReadPoses(vicon, scratch / "euroc/mav0/cam1/data"), 1), 1e-9);
  EXPECT_LT(error(ReadPoses(scratch / "vi"), 0), 1e-9);
  EXPECT_NEAR(ReadTrajectory(vicon)[0].time.value_or(0), 1403715285.262143, 1e-6);
}

TEST(Poses, AFileIsNotEurocsByItsNameAlone) {
  const Scratch scratch;
  const PoseFile read =
      ReadPoses(scratch.Write("data.csv", "0.5,1,2,3,0,0.70710678,0,0.70710678\n"));
  EXPECT_LT(PoseDistance(read.poses.at(0).cam_from_world, SidewaysPose()), 1e-7);
  EXPECT_THAT(read.warnings, testing::IsEmpty());
  const Path copied =
      scratch.Write("gt.csv", "t,x,y,z,q_RS_w,q_RS_x,q_RS_y,q_RS_z\n0,0,0,0,1,0,0,0\n");
  EXPECT_THAT(ReadPoses(copied).warnings, testing::ElementsAre(HasSubstr("no sensor.yaml")));
}

TEST(Poses, MoreThanTheLimitAreRefused) {
  std::string text;
  for (int i = 0; i <= kMaxFrames; ++i) text += "0 0 0 0 0 0 0 1\n";
  EXPECT_THAT(ErrorOf([&] { ParseTrajectory(text, "t"); }), HasSubstr("limit of 1000000 poses"));
}

TEST(Poses, VinsHasWFirstAndOrbSlamLast) {
  for (const char* text : {"1403715273262142976,1,2,3,0.7071068,0,0.7071068,0,\n",
                           "1403715273262142976,1,2,3,0.7071068,0,0.7071068,0,0.1,0,0,\n",
                           "1403715273262142976 1 2 3 0 0.7071068 0 0.7071068\n"})
    EXPECT_LT(
        PoseDifference(ParseTrajectory(text, "poses.csv")[0].cam_from_world, SidewaysPose()).norm(),
        1e-6)
        << text;
}

TEST(Poses, PositionsAloneGiveNoErrorOfRotation) {
  Trajectory estimate;
  std::array<std::string, 5> files = {"", "#t [s],p_x [m],p_y [m],p_z [m]\n", "", "",
                                      "time,x,y,z,roll,pitch,yaw\n"};
  Dice dice(2);
  for (int i = 0; i < 9; ++i) {
    estimate.push_back({dice.Pose(), "", i + 0.5});
    const Eigen::Vector3d at = 2 * estimate.back().cam_from_world.Centre();
    const std::string row = fmt::format("{},{},{},{}", i + 0.5, at.x(), at.y(), at.z());
    for (size_t k = 0; k < files.size(); ++k)
      files[k] += row + std::array{"\n", "\n", ",0,0,0,1\n", ",0,0,0,0\n", ",1,2,3\n"}[k];
  }
  for (const std::string& text : files) {
    const Evaluation errors = Evaluate(estimate, ParseTrajectory(text, "truth"));
    EXPECT_LT(errors.position_rmse + errors.relative_position_rmse, 1e-9) << text;
    EXPECT_TRUE(std::isnan(errors.rotation_rmse_deg)) << text;
  }
}

TEST(Poses, OrientationsShowThatATableHasWFirst) {
  Trajectory estimate;
  std::string text;
  Dice dice(3);
  for (int i = 0; i < 9; ++i) {
    estimate.push_back({dice.Pose(), "", i + 0.5});
    const auto [q, t] = estimate.back().cam_from_world.Inverse();
    text += fmt::format("{} {} {} {} {} {} {} {}\n", i + 0.5, t.x(), t.y(), t.z(), q.w(), q.x(),
                        q.y(), q.z());
  }
  std::vector<std::string> warnings;
  EXPECT_LT(
      EvaluateInEitherOrder(estimate, ParseTrajectory(text, "truth"), Alignment::kSim3, warnings)
          .rotation_rmse_deg,
      1e-6);
  EXPECT_THAT(warnings, testing::ElementsAre(HasSubstr("of the truth were taken to have w first")));
}

TEST(Poses, ATotalStationsHeaderIsObeyedOrRefused) {
  EXPECT_EQ(ParseTrajectory("time,Northing,Easting,Elevation\n0.5,2,1,3\n", "t")[0]
                .cam_from_world.Centre(),
            Eigen::Vector3d(1, 2, 3));
  EXPECT_THAT(ErrorOf([] { ParseTrajectory("time,x,y\n0.5,2,1\n", "t"); }),
              HasSubstr("no columns x, y and z"));
}

TEST(Poses, RowsOfNanAreDropoutsThatKeepTheirPlace) {
  const std::string lost_row = "nan nan nan nan ";
  const std::string matrix = "0 0 1 1\n0 1 0 2\n-1 0 0 3\n0 0 0 1\n";
  const std::string row = "0 0 1 1 0 1 0 2 -1 0 0 3\n";
  for (const std::string& text :
       {std::string("0.5 1 2 3 0 0 0 1\n1.5 nan nan nan NaN NaN NaN NaN\n2.5 1 2 3 0 0 0 1\n"),
        std::string("t,x,y,z,qx,qy,qz,qw\n0.5,1,2,3,0,0,0,1\n1.5,,,,,,,\n2.5,1,2,3,0,0,0,1\n"),
        fmt::format("{0}{1}{1}{1}\n{0}", row, lost_row),
        fmt::format("{0}{1}\n{1}\n{1}\n{1}\n{0}", matrix, lost_row)}) {
    const Trajectory poses = ParseTrajectory(text, "truth");
    ASSERT_EQ(poses.size(), 2U) << text;
    EXPECT_EQ(poses[1].index, 2) << text;
    EXPECT_EQ(poses[1].sequence_length, 3) << text;
  }
}

TEST(Poses, ThoseBetweenAFoldersFramesStayForInterpolation) {
  const Scratch scratch;
  scratch.Write("rgb.txt", "1.5 rgb/a.png\n");
  const Path truth = scratch.Write("truth.txt", "1.5 0 0 0 0 0 0 1\n1.6 1 0 0 0 0 0 1\n");
  EXPECT_EQ(ReadPoses(truth, scratch / "rgb").poses.size(), 2U);
}

TEST(Poses, ARigsModelGivesThoseOfTheImagesOwnFolder) {
  const Scratch scratch;
  const Path model = scratch.Write(
      "images.txt", "1 1 0 0 0 1 0 0 1 cam0/a.png\n\n2 1 0 0 0 2 0 0 1 cam1/a.png\n\n");
  const Trajectory poses = ReadPoses(model, "rig/cam1").poses;
  ASSERT_EQ(poses.size(), 1U);
  EXPECT_EQ(poses[0].cam_from_world.translation.x(), 2);
  EXPECT_THAT(ErrorOf([&] {
                Evaluate({{{}, "a.png"}}, ReadTrajectory(model), Alignment::kNone);
              }),
              HasSubstr("several folders have an image called 'a'"));
}

}  // namespace
}  // namespace ekfsfm
