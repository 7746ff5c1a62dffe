#include "io/sensors/sensor_input.h"

#include <fmt/format.h>

#include "io/images/exif.h"
#include "io/sensors/gpmf.h"
#include "io/sensors/gps_files.h"
#include "io/sensors/imu_description.h"
#include "io/sensors/imu_table.h"
#include "io/sensors/sensor_search.h"
#include "sfm/sensors/imu_feed.h"

namespace ekfsfm {
namespace {

const Path& InputOf(const SourceDescription& frames) {
  return frames.is_video ? frames.files[0] : frames.folder;
}

bool IsMp4(const Path& file) { return ReadFileStart(file, 8).ends_with("ftyp"); }

Telemetry ReadTelemetryOf(const Path& video, std::vector<std::string>& warnings) {
  Telemetry telemetry = ParseGpmf(LoadCodecs().ReadTelemetry(video, kMaxFrames));
  const std::string warning =
      fmt::format("{}: {} packets of its sensor track are damaged, and were left out",
                  video.string(), telemetry.damaged);
  if (telemetry.damaged > 0 &&
      std::find(warnings.begin(), warnings.end(), warning) == warnings.end())
    warnings.push_back(warning);
  return telemetry;
}

// A video's times begin at zero, so a log by any other clock can only be taken to begin with it.
void SettleClock(const SourceDescription& frames, SensorInput::Inertial& inertial,
                 std::vector<std::string>& warnings) {
  const double offset = inertial.imu.time_offset.value_or(0);
  const double first = inertial.log.Samples().front().time;
  const double last = inertial.log.Samples().back().time;
  const double start = frames.moments.front().time;
  const double end = frames.moments.back().time;
  if (first - offset < end + ImuFeed::kFarReach && last - offset > start - ImuFeed::kFarReach)
    return;
  if (!frames.is_video) {
    throw FileError(inertial.source,
                    fmt::format("it does not cover the frames: it runs from {} to {}, and they "
                                "from {} to {}; check that both use one clock",
                                DescribeTime(first), DescribeTime(last), DescribeTime(start),
                                DescribeTime(end)));
  }
  inertial.imu.time_offset = first;
  warnings.push_back(fmt::format(
      "{}: its times are not the video's, so it was taken to begin within {:.0f} s of it",
      inertial.source.string(), ImuFeed::kFarReach));
}

void OpenImu(const SourceDescription& frames, const Path& given, const Path& calibration,
             SensorInput& input) {
  if (!frames.has_times)
    throw FileError(frames.folder,
                    "an IMU needs the frames' times; list them in times.txt or rgb.txt, or name "
                    "the images by them");
  const std::optional<Path> source = given.empty() ? FindImuLog(frames) : given;
  if (!source) throw FileError(InputOf(frames), "no IMU log was found for it; give its file");
  const bool is_track = IsMp4(*source);
  const std::vector<ImuSample> samples =
      is_track ? ReadTelemetryOf(*source, input.warnings).imu
               : ParseImuTable(ReadFile(*source), *source, input.warnings);
  if (samples.empty())
    throw FileError(*source, "it has no GoPro track with a gyroscope and an accelerometer");
  // Files that happen to lie beside a video need not be about it.
  const ImuDescription description =
      FindImuDescription(is_track ? Path() : *source, frames.folder, calibration);
  SensorInput::Inertial& inertial =
      input.inertial.emplace(SensorInput::Inertial{*source, description.imu});
  for (const ImuSample& sample : samples) inertial.log.Add(sample);
  SettleClock(frames, inertial, input.warnings);
  input.files.push_back(*source);
  input.files.insert(input.files.end(), description.files.begin(), description.files.end());
}

std::vector<GpsReading> ReadingsInExif(const SourceDescription& frames) {
  std::vector<GpsReading> readings;
  for (const SourceDescription::Moment& moment : frames.moments) {
    std::optional<GpsReading> place = ReadShotTag(frames.files[moment.index]).place;
    if (!place) continue;
    place->name = frames.files[moment.index].filename().string();
    if (frames.has_times) place->time = moment.time;
    readings.push_back(std::move(*place));
  }
  return readings;
}

void OpenGps(const SourceDescription& frames, const Path& given, SensorInput& input) {
  const std::optional<Path> source = given.empty() ? FindGpsLog(frames, kMaxFrames) : given;
  if (!source) {
    throw FileError(InputOf(frames),
                    fmt::format("{}, and no GPS log lies beside it; give its file",
                                frames.is_video ? "it has no GoPro track with a GPS fix"
                                                : "its images have no GPS in their EXIF"));
  }
  std::vector<GpsReading> readings;
  if (given.empty() && source == frames.folder) {
    readings = ReadingsInExif(frames);
  } else {
    readings = IsMp4(*source) ? ReadTelemetryOf(*source, input.warnings).gps
                              : ParseGpsFile(ReadFile(*source), *source);
    input.files.push_back(*source);
  }
  if (readings.empty()) throw FileError(*source, "it has no GoPro track with a GPS fix");
  input.gps.emplace(
      SensorInput::Gps{*source, FrameFixes(std::move(readings), frames, *source, input.warnings)});
}

}  // namespace

SensorInput OpenSensors(const SourceDescription& frames, const Capture::Options& options,
                        const Path& calibration) {
  constexpr size_t kImagesForAHint = 4;
  SensorInput input;
  if (options.imu) {
    OpenImu(frames, *options.imu, calibration, input);
  } else if (const std::optional<Path> log = frames.has_times ? FindImuLog(frames) : std::nullopt) {
    input.hints.push_back(
        log->string() +
        " has IMU samples; --imu auto would use them, for an upright model in metres");
  }
  if (options.gps) {
    OpenGps(frames, *options.gps, input);
  } else if (const std::optional<Path> log = FindGpsLog(frames, kImagesForAHint)) {
    input.hints.push_back(
        log->string() +
        " has GPS fixes; --gps auto would use them, for metres and a place on the map");
  }
  return input;
}

}  // namespace ekfsfm
