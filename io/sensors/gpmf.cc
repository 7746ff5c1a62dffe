#include "io/sensors/gpmf.h"

#include "io/sensors/gpmf_streams.h"
#include "pose/inertial/imu_log.h"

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
Eigen::Vector3d InCameraOrder(const TimedSample& sample) {
  const std::string& axes = sample.stream->axes;
  const std::string lower = ToLower(axes);
  if (lower.size() != 3 || !std::is_permutation(lower.begin(), lower.end(), "xyz"))
    return sample.values.head<3>();
  Eigen::Vector3d ordered;
  for (int row = 0; row < 3; ++row)
    ordered[lower[row] - 'x'] = (axes[row] == lower[row] ? -1 : 1) * sample.values[row];
  return ordered;
}

// The accelerometer may run at another rate, so it is read at the gyroscope's times.
std::vector<ImuSample> Merged(const std::vector<TimedSample>& rates,
                              const std::vector<TimedSample>& forces) {
  ImuLog accelerometer;
  for (const TimedSample& force : forces)
    accelerometer.Add({.time = force.time, .accelerometer = InCameraOrder(force)});
  std::vector<ImuSample> samples;
  for (const TimedSample& rate : rates) {
    if (accelerometer.Covers(rate.time, rate.time))
      samples.push_back(
          {rate.time, InCameraOrder(rate), accelerometer.At(rate.time).accelerometer});
  }
  return samples;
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
  telemetry.imu = Merged(SamplesOf(batches["GYRO"], 3), SamplesOf(batches["ACCL"], 3));
  telemetry.gps = ReadingsOf(SamplesOf(batches[batches.contains("GPS9") ? "GPS9" : "GPS5"], 3));
  return telemetry;
}

}  // namespace ekfsfm
