#include <fmt/format.h>

#include "io/sensors/gpmf.h"
#include "io/sensors/imu_formats.h"
#include "io/sensors/imu_table.h"
#include "tests/support/files.h"

namespace ekfsfm {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

struct ImuTable {
  explicit ImuTable(const std::string& text) : samples(ParseImuTable(text, "imu.csv", warnings)) {}

  std::vector<std::string> warnings;
  std::vector<ImuSample> samples;
};

TEST(ImuTable, ReadsEurocKalibrAndPlainLogs) {
  for (const char* text :
       {"#timestamp [ns],w_RS_S_x [rad s^-1],w_RS_S_y [rad s^-1],w_RS_S_z [rad s^-1],"
        "a_RS_S_x [m s^-2],a_RS_S_y [m s^-2],a_RS_S_z [m s^-2]\n"
        "1403715273000000000,0,0,0,0,0,9.8\n1403715273005000000,0.1,0.2,0.3,1,2,9\n",
        "timestamp,omega_x,omega_y,omega_z,alpha_x,alpha_y,alpha_z\r\n"
        "1403715273000000000,0,0,0,0,0,9.8\r\n1403715273005000000,0.1,0.2,0.3,1,2,9\r\n",
        "acc_x;acc_y;acc_z;Time (s);gyro_x;gyro_y;gyro_z;temp\n"
        "0;0;9,8;0,000;0;0;0;20\n1;2;9;0,005;0,1;0,2;0,3;20\n",
        "0 0 0 0 0 0 9.8\n0.005 0.1 0.2 0.3 1 2 9\n"}) {
    const ImuTable table(text);
    ASSERT_EQ(table.samples.size(), 2U) << text;
    EXPECT_NEAR(table.samples[1].time - table.samples[0].time, 0.005, 1e-6) << text;
    EXPECT_EQ(table.samples[1].gyroscope, Eigen::Vector3d(0.1, 0.2, 0.3)) << text;
    EXPECT_EQ(table.samples[1].accelerometer, Eigen::Vector3d(1, 2, 9)) << text;
    EXPECT_THAT(table.warnings, IsEmpty());
  }
}

TEST(ImuTable, MendsWhatItCanAndNamesTheLine) {
  const ImuTable table(
      "0.00,0,0,0,0,0,9.8\n0.02,2,0,0,0,0,9.8\n0.01,1,0,0,0,0,9.8\n0.01,7,0,0,0,0,9.8\n"
      "0.03,nan,0,0,0,0,9.8\n0.04,3,0,0,0,0,9.8\n0.05,0");
  ASSERT_EQ(table.samples.size(), 4U);
  for (int i = 0; i < 4; ++i) EXPECT_EQ(table.samples[i].gyroscope.x(), i);
  EXPECT_THAT(table.warnings, ElementsAre(HasSubstr("imu.csv: line 5 and 1 more: a value is"),
                                          HasSubstr("line 3: the time runs backwards"),
                                          HasSubstr("line 4: the time repeats")));
}

TEST(ImuTable, TellsMillisecondsAndAnAccelerometerThatComesFirst) {
  const ImuTable table("100 0 0 9.8 0.1 0 0\n105 0 1 9.7 0.3 0 0\n110 1 0 9.9 0 0 0\n");
  EXPECT_DOUBLE_EQ(table.samples[1].time, 0.105);
  EXPECT_EQ(table.samples[1].accelerometer, Eigen::Vector3d(0, 1, 9.7));
  EXPECT_THAT(table.warnings,
              ElementsAre(HasSubstr("200 samples a second"), HasSubstr("before the gyroscope")));
}

TEST(ImuTable, RefusesWhatIsNoLog) {
  const auto error = [](const char* text) { return ErrorOf([&] { return ImuTable(text); }); };
  EXPECT_THAT(error("0 0 0 0 0 0 9.8\n"), HasSubstr("imu.csv: it holds fewer than two"));
  EXPECT_THAT(error("0,0,,0,0,0,9\n0.01,0,,0,0,0,9\n"), HasSubstr("line 1: a value is missing"));
  EXPECT_THAT(error("0 1 2 3\n0.01 1 2 3\n"), HasSubstr("imu.csv: line 1"));
  EXPECT_THAT(error("0 0 0 0 0 0 9\n0.01 0 x 0 0 0 9\n0.02 0 0 0 0 0 9\n"), HasSubstr("line 2"));
  EXPECT_THAT(error("0 0 0 0 0 0 9.8\n0.5 0 0 0 0 0 9.8\n"), HasSubstr("ten a second"));
}

TEST(ImuTable, ObeysAMessagesOwnStampAndTheHeadersUnits) {
  const std::string ros =
      "angular_velocity.x,angular_velocity.y,angular_velocity.z,linear_acceleration.x,linear_"
      "acceleration.y,linear_acceleration.z\n";
  for (const std::string& text :
       {"%time,field.header.stamp," + ros +
            "9e18,1700000000e9,0,0,0,0,0,0\n9.1e18,1700000000.005e9,0.5,0,0,0,0,9.80665\n",
        "time,header.stamp.sec,header.stamp.nanosec," + ros +
            "7,1700000000,0,0,0,0,0,0,0\n8,1700000000,5000000,0.5,0,0,0,0,9.80665\n",
        "%time,field.header.stamp," + ros +
            "1700000000e9,0,0,0,0,0,0,0\n1700000000.005e9,0,0.5,0,0,0,0,9.80665\n",
        std::string("t,gx (deg/s),gy (deg/s),gz (deg/s),ax [g],ay [g],az "
                    "[g]\n1700000000,0,0,0,0,0,0\n1700000000.005,28.64789,0,0,0,0,1\n")}) {
    const ImuSample last = ImuTable(text).samples.back();
    EXPECT_NEAR(last.time, 1700000000.005, 1e-6) << text;
    EXPECT_NEAR(last.gyroscope.x(), 0.5, 1e-6) << text;
    EXPECT_NEAR(last.accelerometer.z(), 9.80665, 1e-9) << text;
  }
}

TEST(ImuTable, SpreadsSamplesThatWereStampedInBurstsButKeepsAGap) {
  for (const double within_burst : {0.0, 2e-5}) {
    std::string text;
    for (int i = 0; i < 4000; ++i) {
      const int burst = i / 20;
      if (burst >= 100 && burst < 110) continue;
      const double arrival = 0.005 * (20 * burst + 19) + 0.004 * std::sin(burst * burst);
      text += fmt::format("{} {} 0 0 0 0 9.8\n", arrival + within_burst * (i % 20), 0.005 * i);
    }
    const ImuTable table(text);
    ASSERT_EQ(table.samples.size(), 3800U);
    for (const ImuSample& sample : table.samples)
      ASSERT_NEAR(sample.time, sample.gyroscope.x(), 0.003);
    EXPECT_THAT(table.warnings, ElementsAre(HasSubstr("in bursts")));
  }
}

TEST(ImuFiles, GyroflowsLogAndAFileForEachSensorGiveTheSameSamples) {
  const Scratch root;
  root.Write(
      "a.gcsv",
      "GYROFLOW IMU LOG\nversion,1.3\norientation,YxZ\ntscale,0.001\ngscale,0.01\nascale,0.001\n"
      "t,gx,gy,gz,ax,ay,az\n0,-20,10,30,0,0,1000\n10,-20,10,30,0,0,1000\n20,-20,10,30,0,0,1000\n");
  root.Write("b_gyro.csv",
             "0.1,0.2,0.3,5000000000000\n0.1,0.2,0.3,5000010000000\n0.1,0.2,0.3,5000020000000\n");
  root.Write("b_accel.csv", "0,0,9.80665,4999995000000\n0,0,9.80665,5000025000000\n");
  const auto logger = [&](const char* name, const char* values) {
    root.Write(name, fmt::format("time,seconds_elapsed,z,y,x\n1700000000e9,0,{0}\n1700000000.01e9,"
                                 "0.01,{0}\n1700000000.02e9,0.02,{0}\n",
                                 values));
  };
  for (const std::string folder : {"total/", "apart/"}) {
    logger((folder + "Gyroscope.csv").c_str(), "0.3,0.2,0.1");
    logger((folder + "Accelerometer.csv").c_str(), "0.00665,0,0");
  }
  logger("total/TotalAcceleration.csv", "9.80665,0,0");
  logger("apart/Gravity.csv", "9.8,0,0");
  for (const char* name : {"a.gcsv", "b_gyro.csv", "b_accel.csv", "total/Gyroscope.csv", "apart"}) {
    std::vector<Path> files;
    std::vector<std::string> warnings;
    const std::vector<ImuSample> samples = ReadImuLog(root / name, files, warnings);
    ASSERT_EQ(samples.size(), 3U) << name;
    EXPECT_NEAR(samples[2].time - samples[0].time, 0.02, 1e-6) << name;
    EXPECT_LT((samples[1].gyroscope - Eigen::Vector3d(0.1, 0.2, 0.3)).norm(), 1e-9) << name;
    EXPECT_LT((samples[1].accelerometer - Eigen::Vector3d(0, 0, 9.80665)).norm(), 1e-9) << name;
  }
}

TEST(ImuDescription, ComposesEurocsTwoPosesOnTheBody) {
  const Scratch root;
  const char* pose = "T_BS:\n  cols: 4\n  rows: 4\n  data: [{}, 0,0,1,0, 0,0,0,1]\n";
  root.Write("mav0/cam0/sensor.yaml", fmt::format(fmt::runtime(pose), "0,-1,0,0.1, 1,0,0,0"));
  root.Write("mav0/cam0/data.csv", "");
  root.Write("mav0/cam0/data/1.png", "");
  root.Write("mav0/imu0/sensor.yaml", fmt::format(fmt::runtime(pose), "1,0,0,0.3, 0,1,0,0") +
                                          "gyroscope_noise_density: 1.7e-04  # [ rad / s ]\n");
  const Imu imu =
      FindImuDescription(root.Write("mav0/imu0/data.csv", ""), root / "mav0/cam0/data", {}).imu;
  const Eigen::Vector3d point = imu.cam_from_imu.value_or(Rigid3{}) * Eigen::Vector3d(1, 0, 0);
  EXPECT_LT((point - Eigen::Vector3d(0, -1.2, 0)).norm(), 1e-12);
  EXPECT_EQ(imu.noise.gyroscope, 1.7e-4);
  EXPECT_EQ(imu.noise.accelerometer, ImuNoise{}.accelerometer);
  EXPECT_FALSE(imu.time_offset);
}

TEST(ImuDescription, TakesKalibrsMountAndShiftForTheCameraThatIsUsed) {
  const Scratch root;
  const char* camera =
      "cam{0}:\n  T_cam_imu:\n  - [1, 0, 0, 0.{0}5]\n  - [0, 1, 0, 0]\n  - [0, 0, 1, 0]\n"
      "  - [0, 0, 0, 1]\n  timeshift_cam_imu: -0.0{0}2\n";
  root.Write("run-camchain-imucam.yaml",
             fmt::format(fmt::runtime(camera), 0) + fmt::format(fmt::runtime(camera), 1));
  root.Write("run-imu.yaml", "imu0:\n  accelerometer_random_walk: 0.0004\n");
  const ImuDescription found = FindImuDescription(root.Write("imu0.csv", ""), root / "cam1", {});
  EXPECT_EQ(found.imu.cam_from_imu.value_or(Rigid3{}).translation.x(), 0.15);
  EXPECT_EQ(found.imu.time_offset, -0.012);
  EXPECT_EQ(found.imu.noise.accelerometer_walk, 0.0004);
  EXPECT_EQ(found.files.size(), 2U);
  root.Write("run-imu.yaml", "gyroscope_random_walk: 0\n");
  EXPECT_THAT(ErrorOf([&] { FindImuDescription(root / "imu0.csv", root / "cam1", {}); }),
              HasSubstr("run-imu.yaml: gyroscope_random_walk must be positive"));
}

std::string BigEndian(std::int64_t value, int bytes) {
  std::string text;
  while (bytes-- > 0) text += static_cast<char>(value >> (8 * bytes));
  return text;
}

std::string Klv(const std::string& key, char type, int size, const std::string& data) {
  return key + type + static_cast<char>(size) + BigEndian(std::ssize(data) / size, 2) + data +
         std::string((4 - data.size() % 4) % 4, '\0');
}

// A second with 8 samples of the gyroscope, 5 of the accelerometer, and one fix.
TelemetryPacket PacketAt(std::int64_t second, int fix, int speed = 1) {
  std::string rates;
  std::string forces;
  for (int i = 0; i < 8; ++i)
    rates += BigEndian(8 * second + i, 2) + BigEndian(20, 2) + BigEndian(-30, 2);
  for (int i = 0; i < 5; ++i) forces += BigEndian(5 * second + i, 2) + std::string(4, '\0');
  const std::string stamp = Klv("STMP", 'J', 8, BigEndian(1'000'000 * (3 + speed * second), 8));
  const auto stream = [&](const std::string& key, int divisor, const std::string& data) {
    return Klv("STRM", 0, 1,
               stamp + Klv("ORIN", 'c', 1, "ZxY") + Klv("SCAL", 's', 2, BigEndian(divisor, 2)) +
                   Klv(key, 's', 6, data));
  };
  std::string divisors;
  std::string place;
  for (const int divisor : {10'000'000, 10'000'000, 1000, 1000, 100})
    divisors += BigEndian(divisor, 4);
  for (const int value : {331'265'000, -1'173'270'000, -20'500, 0, 0}) place += BigEndian(value, 4);
  const std::string gps = stamp + Klv("GPSF", 'L', 4, BigEndian(fix, 4)) +
                          Klv("GPSP", 'S', 2, BigEndian(150, 2)) + Klv("SCAL", 'l', 4, divisors) +
                          Klv("GPS5", 'l', 20, place);
  return {static_cast<double>(second), 1,
          Klv("DEVC", 0, 4,
              Klv("DVID", 'L', 4, BigEndian(1, 4)) + stream("GYRO", 8, rates) +
                  stream("ACCL", 5, forces) + Klv("STRM", 0, 1, gps))};
}

TEST(Gpmf, ScalesOrdersAndTimesTheSamplesAndKeepsOnlyTrueFixes) {
  std::vector<TelemetryPacket> packets = {PacketAt(0, 0), PacketAt(1, 3), PacketAt(2, 3),
                                          PacketAt(3, 3)};
  packets[3].bytes.resize(50);
  const Telemetry telemetry = ParseGpmf(packets);
  EXPECT_EQ(telemetry.damaged, 1);
  ASSERT_EQ(telemetry.imu.size(), 23U);
  // Each sensor's first value counts seconds.
  for (const ImuSample& sample : telemetry.imu) {
    EXPECT_LT((sample.gyroscope - Eigen::Vector3d(-2.5, -3.75, sample.time)).norm(), 1e-9);
    EXPECT_NEAR(sample.accelerometer.z(), sample.time, 1e-9);
  }
  ASSERT_EQ(telemetry.gps.readings.size(), 2U);
  EXPECT_EQ(telemetry.gps.readings[0].longitude, -117.327);
  EXPECT_EQ(telemetry.gps.readings[0].height, -20.5);
  EXPECT_EQ(telemetry.gps.readings[0].dilution, 1.5);
  EXPECT_NEAR(telemetry.gps.readings[0].time.value_or(0), 1, 1e-9);
}

TEST(Gpmf, ATimeLapsesFixesGoByTheVideosClockAndItsImuIsNotUsed) {
  const std::vector<TelemetryPacket> packets = {PacketAt(0, 3, 15), PacketAt(1, 3, 15),
                                                PacketAt(2, 3, 15)};
  const Telemetry telemetry = ParseGpmf(packets);
  EXPECT_TRUE(telemetry.is_time_lapse);
  EXPECT_THAT(telemetry.imu, IsEmpty());
  ASSERT_EQ(telemetry.gps.readings.size(), 3U);
  EXPECT_EQ(telemetry.gps.readings[2].time, 2);
}

}  // namespace
}  // namespace ekfsfm
