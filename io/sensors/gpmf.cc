#include "io/sensors/gpmf.h"

#include "io/sensors/gpmf_streams.h"
#include "io/sensors/imu_axes.h"
#include "io/sensors/imu_table.h"

namespace ekfsfm {
namespace {

// One sensor's samples in one packet.
struct Batch {
  GpmfStream stream;
  const TelemetryPacket* packet = nullptr;
  // Of its first sample: roughly when, and how many came before it.
  double time = 0;
  double number = 0;
  // Batches of one run have lost no packet between them.
  int run = 0;
};

struct TimedSample {
  double time = 0;
  Eigen::VectorXd values;
  const GpmfStream* stream = nullptr;
};

// A packet's time is off by up to a sample, but the sensor's own clock is steady. So this is the
// line through the batches around: the time of the batch's first sample, and the step.
std::pair<double, double> TimingOf(std::span<const Batch> batches, size_t index) {
  constexpr size_t kReach = 5;
  const Batch& own = batches[index];
  Eigen::Matrix2d normal = Eigen::Matrix2d::Zero();
  Eigen::Vector2d right = Eigen::Vector2d::Zero();
  for (size_t i = index - std::min(index, kReach); i < std::min(batches.size(), index + kReach + 1);
       ++i) {
    if (batches[i].run != own.run) continue;
    const Eigen::Vector2d row(1, batches[i].number - own.number);
    normal += row * row.transpose();
    right += row * (batches[i].time - own.time);
  }
  if (normal(0, 0) < 2)
    return {own.time, own.packet->seconds / static_cast<double>(own.stream.samples.cols())};
  const Eigen::Vector2d line = normal.inverse() * right;
  return {own.time + line[0], line[1]};
}

// Only those with at least `rows` values.
std::vector<TimedSample> SamplesOf(std::span<const Batch> batches, Eigen::Index rows) {
  std::vector<TimedSample> samples;
  for (size_t i = 0; i < batches.size(); ++i) {
    const GpmfStream& stream = batches[i].stream;
    const auto [start, step] = TimingOf(batches, i);
    for (Eigen::Index k = 0; k < stream.samples.cols() && stream.samples.rows() >= rows; ++k) {
      const double time = start + step * static_cast<double>(k);
      if (std::isfinite(time) && (samples.empty() || time > samples.back().time))
        samples.push_back({time, stream.samples.col(k), &stream});
    }
  }
  return samples;
}

// Without names for them, the axes stay as they are, since the mount is estimated anyway.
std::vector<ImuSample> InCameraOrder(const std::vector<TimedSample>& samples, ImuSensor sensor) {
  std::vector<ImuSample> ordered;
  for (const auto& [time, values, stream] : samples) {
    ordered.emplace_back(ImuSample{time}).*sensor =
        AxesFromLetters(stream->axes).value_or(Eigen::Matrix3d::Identity()).transpose() *
        values.head<3>();
  }
  return ordered;
}

// Then the camera's own clock, which the stamps are by, runs faster than the video's.
bool IsTimeLapse(std::span<const Batch> batches) {
  constexpr double kMaxSlip = 0.5;
  return std::ranges::any_of(batches, [&](const Batch& batch) {
    const double slip =
        batch.time - batch.packet->time - (batches[0].time - batches[0].packet->time);
    return std::abs(slip) > kMaxSlip * batches[0].packet->seconds + 1e-4 * batch.packet->time;
  });
}

// GPS5 is latitude, longitude, height and two speeds. GPS9 goes on to a date, a time, the dilution
// and the kind of fix.
std::vector<GpsReading> ReadingsOf(const std::vector<TimedSample>& samples) {
  std::vector<GpsReading> readings;
  for (const auto& [time, values, stream] : samples) {
    const bool is_whole = values.size() >= 9;
    const double fix = is_whole ? values[8] : stream->fix;
    const GpsReading reading{.latitude = values[0],
                             .longitude = values[1],
                             .height = fix >= 3 ? std::optional(values[2]) : std::nullopt,
                             .dilution = is_whole ? values[7] : stream->dilution,
                             .time = time};
    if (fix >= 2 && reading.IsOnEarth()) readings.push_back(reading);
  }
  return readings;
}

}  // namespace

Telemetry ParseGpmf(std::span<const TelemetryPacket> packets) {
  Telemetry telemetry;
  std::map<std::string, std::vector<Batch>> batches;
  // The camera's clock at the video's start. The shutter's stamps are those of the frames.
  std::optional<double> start;
  std::string reference;
  for (const TelemetryPacket& packet : packets) {
    std::map<std::string, GpmfStream> streams;
    try {
      streams = ParseGpmfStreams(packet.bytes);
    } catch (const FileError&) {
      ++telemetry.damaged;
    }
    for (const char* key : {"SHUT", "GYRO"}) {
      if (start || !streams.contains(key)) continue;
      if (const std::optional<double>& stamp = streams[key].stamp) start = *stamp - packet.time;
      reference = key;
    }
    for (auto& [key, stream] : streams) {
      std::vector<Batch>& own = batches[key];
      Batch batch{.stream = {},
                  .packet = &packet,
                  .time = stream.stamp && start ? *stream.stamp - *start : packet.time};
      if (!own.empty()) {
        const Batch& last = own.back();
        batch.number = last.number + static_cast<double>(last.stream.samples.cols());
        batch.run = last.run + (packet.time - last.packet->time < 1.5 * last.packet->seconds &&
                                        last.packet + 1 == &packet
                                    ? 0
                                    : 1);
      }
      batch.stream = std::move(stream);
      own.push_back(std::move(batch));
    }
  }
  std::vector<Batch>& fixes = batches[batches.contains("GPS9") ? "GPS9" : "GPS5"];
  telemetry.is_time_lapse = IsTimeLapse(batches[reference]);
  if (telemetry.is_time_lapse) {
    // Its rate may change, so each packet's fixes are spread over that packet alone.
    for (int run = 0; Batch & batch : fixes) {
      batch.time = batch.packet->time;
      batch.run = run++;
    }
  } else {
    telemetry.imu =
        JoinSensors(InCameraOrder(SamplesOf(batches["GYRO"], 3), &ImuSample::gyroscope),
                    InCameraOrder(SamplesOf(batches["ACCL"], 3), &ImuSample::accelerometer));
  }
  telemetry.gps.readings = ReadingsOf(SamplesOf(fixes, 3));
  if (!fixes.empty() && fixes[0].stream.is_above_sea_level)
    telemetry.gps.datum = HeightDatum::kSeaLevel;
  return telemetry;
}

}  // namespace ekfsfm
