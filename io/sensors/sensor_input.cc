#include "io/sensors/sensor_input.h"

#include <fmt/format.h>

#include <set>

#include "io/images/exif.h"
#include "io/sensors/gpmf.h"
#include "io/sensors/gps_formats.h"
#include "io/sensors/imu_formats.h"
#include "sfm/backend/imu/imu_feed.h"

namespace ekfsfm {
namespace {

const Path& InputOf(const SourceDescription& frames) {
  return frames.is_video && frames.files.size() == 1 ? frames.files[0] : frames.folder;
}

bool IsMp4(const Path& file) { return ReadFileStart(file, 8).ends_with("ftyp"); }

// A log by the video's own clock comes in as many files as the video does. This has each that is
// there, with when its chapter begins.
std::vector<std::pair<Path, double>> ChaptersOfLog(const Path& log,
                                                   const SourceDescription& frames) {
  const std::string suffix = ToLower(log.extension());
  const bool is_named_for_one = std::ranges::count(frames.files, log.stem(), &Path::stem) > 0;
  if (frames.chapter_starts.size() < 2 || !is_named_for_one ||
      !(suffix == ".srt" || suffix == ".gcsv" || IsMp4(log)))
    return {{log, 0}};
  std::vector<std::pair<Path, double>> parts;
  for (size_t i = 0; i < frames.files.size(); ++i) {
    const Path part =
        log.parent_path() / frames.files[i].filename().replace_extension(log.extension());
    if (std::filesystem::exists(part) || part == log)
      parts.emplace_back(part, frames.chapter_starts[i]);
  }
  return parts;
}

Telemetry ReadTelemetryOf(const Path& video, SensorInput& input) {
  Telemetry telemetry = ParseGpmf(LoadCodecs().ReadTelemetry(video, kMaxFrames));
  const std::string warning =
      fmt::format("{}: {} packets of its sensor track are damaged, and were left out",
                  video.string(), telemetry.damaged);
  if (telemetry.damaged > 0 && std::ranges::count(input.warnings, warning) == 0)
    input.warnings.push_back(warning);
  input.files.push_back(video);
  return telemetry;
}

std::vector<ImuSample> ReadImuSamples(const Path& file, SensorInput& input) {
  if (!IsMp4(file)) return ReadImuLog(file, input.files, input.warnings);
  Telemetry telemetry = ReadTelemetryOf(file, input);
  if (telemetry.is_time_lapse)
    throw FileError(
        file, "it is a time-lapse, whose frames do not follow the IMU's clock; leave out --imu");
  if (telemetry.imu.empty())
    throw FileError(file, "it has no GoPro track with a gyroscope and an accelerometer");
  return std::move(telemetry.imu);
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
  std::optional<Path> source = given.empty() ? FindImuLog(frames) : given;
  // Reading it says why it is of no use.
  if (!source && frames.has_telemetry) source = frames.files[0];
  if (!source) throw FileError(InputOf(frames), "no IMU log was found for it; give its file");
  ImuLog log;
  for (const auto& [file, start] : ChaptersOfLog(*source, frames)) {
    for (ImuSample sample : ReadImuSamples(file, input)) {
      sample.time += start;
      if (log.Samples().empty() || sample.time > log.Samples().back().time) log.Add(sample);
    }
  }
  if (log.Samples().size() < 2) throw FileError(*source, "it holds fewer than two IMU samples");
  // Files that happen to lie beside a video need not be about it.
  const ImuDescription description =
      FindImuDescription(IsMp4(*source) ? Path() : *source, frames.folder, calibration);
  SettleClock(
      frames,
      input.inertial.emplace(SensorInput::Inertial{*source, description.imu, std::move(log)}),
      input.warnings);
  input.files.insert(input.files.end(), description.files.begin(), description.files.end());
}

GpsLog LogInExif(const SourceDescription& frames, std::vector<std::string>& warnings) {
  GpsLog log;
  std::map<std::string, std::vector<std::string>> refused;
  std::set<HeightDatum> datums;
  for (const SourceDescription::Moment& moment : frames.moments) {
    const Path& image = frames.files[moment.index];
    ShotTag tag = ReadShotTag(image);
    if (!tag.why_no_place.empty()) refused[tag.why_no_place].push_back(image.filename());
    if (!tag.place) continue;
    tag.place->name = std::filesystem::absolute(image);
    if (frames.has_times) tag.place->time = moment.time;
    if (!tag.has_hemispheres) log.axes = GpsLog::Axes::kTitled;
    if (tag.place->height) datums.insert(tag.datum);
    log.readings.push_back(std::move(*tag.place));
  }
  if (datums.size() == 1) log.datum = *datums.begin();
  for (const auto& [why, names] : refused) {
    warnings.push_back(fmt::format("{}: {}", ListSome(names), why));
    if (log.readings.empty()) throw FileError(frames.folder, warnings.back());
  }
  return log;
}

GpsLog ReadGpsLog(const Path& source, const SourceDescription& frames, SensorInput& input) {
  GpsLog log;
  for (const auto& [file, start] : ChaptersOfLog(source, frames)) {
    input.files.push_back(file);
    GpsLog part =
        IsMp4(file) ? ReadTelemetryOf(file, input).gps : ParseGpsFile(ReadFile(file), file);
    if (log.readings.empty()) log = {{}, part.axes, part.datum};
    for (GpsReading& reading : part.readings) {
      if (reading.time) *reading.time += start;
      log.readings.push_back(std::move(reading));
    }
  }
  if (log.readings.empty()) throw FileError(source, "it has no GoPro track with a GPS fix");
  return log;
}

void OpenGps(const SourceDescription& frames, const Path& given, SensorInput& input) {
  const std::optional<Path> source = given.empty() ? FindGpsLog(frames, kMaxFrames) : given;
  const bool is_exif =
      !frames.is_video && given.empty() && source.value_or(frames.folder) == frames.folder;
  GpsLog log;
  if (is_exif) log = LogInExif(frames, input.warnings);
  if (!source) {
    throw FileError(InputOf(frames),
                    fmt::format("{}, and no GPS log lies beside it; give its file",
                                frames.is_video ? "it has no GoPro track with a GPS fix"
                                                : "its images have no GPS in their EXIF"));
  }
  input.gps.emplace(*source, is_exif ? std::move(log) : ReadGpsLog(*source, frames, input), frames);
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
